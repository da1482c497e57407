import type { Store } from '../pipeline/services.ts';
import type { Plan } from '../topology/plan.ts';
import type { Context } from './context.ts';
import type { TopologyFlags } from './open-topology.ts';

export type StoreFlags = TopologyFlags;

/** Opens what a topology has stored, on Kafka or in the folder of `--dir`, and closes it after `use`. */
export async function withStore<T>(
  context: Context,
  plan: Plan,
  flags: StoreFlags,
  use: (store: Store) => Promise<T>,
): Promise<T> {
  const store = await openStore(context, plan, flags);
  try {
    return await use(store);
  } finally {
    await store.close();
  }
}

async function openStore(context: Context, plan: Plan, { dir }: StoreFlags): Promise<Store> {
  if (dir !== undefined) return (await import('../files/store.ts')).openFileStore(plan, dir);
  return (await import('../kafka/tools/store.ts')).openKafkaStore(plan, context.logger);
}
