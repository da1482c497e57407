import { loadTopology } from '../topology/load.ts';
import type { Plan } from '../topology/plan.ts';
import type { Context } from './context.ts';

export interface TopologyFlags {
  readonly brokers?: readonly string[];
}

/** Loads and checks a topology, fetching the schemas that it takes from a registry, a table or a Parquet file. */
export async function openTopology(context: Context, file: string, flags: TopologyFlags = {}): Promise<Plan> {
  const plan = await loadTopology(file, { env: context.env });
  context.secrets.addFrom({ kafka: plan.kafka, registry: plan.registry });
  return flags.brokers === undefined ? plan : { ...plan, kafka: { ...plan.kafka, brokers: flags.brokers } };
}
