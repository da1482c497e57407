import { basename } from 'node:path';
import type { Settled } from '../init/layout.ts';
import { studySample } from '../init/records.ts';
import { nameFrom, renderTopology } from '../init/render.ts';
import { describeType, NO_TYPE, type TypeSource } from '../init/type-source.ts';
import { takeSample } from '../init/values.ts';
import { openRegistryBriefly } from '../library/open-registry.ts';
import { DEFAULTS } from '../topology/definition.ts';
import type { RegistryPlan } from '../topology/plan.ts';
import type { Context } from './context.ts';
import { type ExitCode, SUCCESS, UsageError } from './errors.ts';
import { type EventFlags, findCluster, openEvents } from './events.ts';
import { readFieldPath, readTypeSource } from './field-path.ts';
import { counted, printable } from './terminal/text.ts';

interface InitFlags extends EventFlags {
  readonly type?: string | false;
  readonly split?: string | false;
  readonly registry?: string;
  readonly payload?: string;
  readonly flat?: boolean;
  readonly name?: string;
  readonly count: number;
}

const LEGAL_NAME = /^\w[\w.-]*$/;

export async function init(context: Context, files: string[], flags: InitFlags): Promise<ExitCode> {
  const { out, err } = context;
  if (flags.name !== undefined && !LEGAL_NAME.test(flags.name)) {
    throw new UsageError('--name is the prefix of topic names, so it may have only a-z, A-Z, 0-9, ".", "_" and "-"');
  }
  const settled = readSettled(flags);
  const settings = await findRegistry(context, flags);
  context.secrets.addFrom(settings);
  const records = await takeSample(await openEvents(context, files, flags), flags.count);
  const registry = settings && (await openRegistryBriefly(context, settings));
  const subject = flags.topic === undefined ? undefined : `${flags.topic}-value`;
  const layout = await studySample(records, {
    ...settled,
    fromFile: flags.topic === undefined,
    findDecoder: registry && ((id) => registry.decoder(id, subject)),
  }).finally(() => registry?.close());
  const doubts = [...layout.doubts];
  if (flags.topology !== undefined)
    doubts.push(`copy kafka.ssl, kafka.sasl and the registry's credentials from ${flags.topology}, if it has them.`);
  const name = flags.name ?? nameFrom(flags.topic ?? basename(files[0] ?? ''));
  const { brokers } =
    flags.topic === undefined && flags.brokers === undefined ? DEFAULTS.kafka : await findCluster(context, flags);
  const registryUrl = withoutCredentials(settings?.url ?? 'http://localhost:8081');
  out.line(renderTopology({ ...layout, doubts }, { name, topic: flags.topic ?? `${name}.raw`, brokers, registryUrl }));

  // With stdout in a file, its comments would go unseen.
  if (out.isTerminal) return SUCCESS;
  const payload = layout.payloads.length > 0 ? `payload at ${layout.payloads[0].join('.')}` : 'flat';
  const type = layout.type.kind === 'none' ? 'no type' : `type at ${describeType(layout.type)}`;
  const found = `${counted(layout.types.size, 'event type')} in ${counted(layout.events, 'event')}`;
  err.line(printable(`Found ${found}: ${type}, ${payload}.`));
  for (const doubt of doubts) err.line(`${err.style.yellow('Check:')} ${printable(doubt)}`);
  return SUCCESS;
}

function readSettled({ type, payload, flat, split }: InitFlags): Settled {
  const path = payload === undefined ? undefined : readFieldPath(payload, '--payload');
  return {
    type: type === false ? NO_TYPE : readType(type),
    payload: flat ? [] : path,
    split: typeof split !== 'string' ? split : readSplit(split),
  };
}

function readType(text: string | undefined): TypeSource | undefined {
  if (text === undefined) return undefined;
  const source = readTypeSource(text, '--type');
  return { kind: 'first', places: 'header' in source ? [source] : source.paths.map((path) => ({ path })) };
}

function readSplit(text: string): string[] {
  return text === '$' ? [] : readFieldPath(text, '--split');
}

/** `--registry`, else the `--topology`'s, else SCHEMA_REGISTRY_URL. */
async function findRegistry(
  context: Context,
  { registry, topology, brokers }: InitFlags,
): Promise<RegistryPlan | undefined> {
  if (registry === undefined && topology !== undefined) {
    const plan = await (await import('./open-topology.ts')).openTopologyOffline(context, topology, { brokers });
    if (plan.registry !== undefined) return plan.registry;
  }
  const url = registry ?? context.env.SCHEMA_REGISTRY_URL;
  if (url && URL.canParse(url) && /^https?:/i.test(url)) return { url };
  if (registry !== undefined) throw new UsageError('--registry takes a URL, such as http://localhost:8081');
}

function withoutCredentials(url: string): string {
  const { origin, pathname } = new URL(url);
  return origin + pathname.replace(/\/$/, '');
}
