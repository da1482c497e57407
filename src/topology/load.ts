import { readFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { resolveOptions } from '../json/options.ts';
import { structType } from '../schema/types.ts';
import { loadFunctions } from '../sql/function-library.ts';
import { kafkaPlan, registryPlan, withoutUnusedConnections } from './connections.ts';
import { DEFAULTS, TOPOLOGY, type Written } from './definition.ts';
import { readDocument } from './document.ts';
import { checkEnvelope, checkTypeSource } from './envelope.ts';
import type { Node } from './node.ts';
import type { EnvelopePlan, Plan } from './plan.ts';
import { type Problem, Source, TopologyError } from './problems.ts';
import { planRoute, takesNewTypes } from './route-plans.ts';
import { loadSchema, type ResolveSchema, type SchemaContext } from './schemas.ts';
import { tablesPlan } from './tables.ts';
import { decodeTextFile, normalizeText, whyUnreadable } from './text-file.ts';
import { checkName, checkTopics, ownTopics, type RouteOutput } from './topics.ts';
import type { Environment } from './variables.ts';

export { type Problem, TopologyError } from './problems.ts';
export type { OutsideSchema, ResolveSchema } from './schemas.ts';

export interface LoadOptions {
  /** The variables. The process's own by default. */
  readonly env?: Environment;
  /** Without it, schemas from a registry, a table or a Parquet file are listed in the plan's `unchecked`. */
  readonly resolveSchema?: ResolveSchema;
  /** Asks no registry or database for a schema, and lists those in the plan's `unchecked`. */
  readonly offline?: boolean;
  /** For a run on files or in memory: `kafka.ssl` and `kafka.sasl` are not read, and no format needs a registry. */
  readonly withoutKafka?: boolean;
  /** With it, addresses, secrets and certificates need not be at hand. The plan is then good for a report only. */
  readonly onMissingSecret?: (note: string) => void;
  /** Hears of what is allowed, and probably not meant. */
  readonly onWarning?: (warning: Problem) => void;
}

/** Reads and checks a topology file. Throws a TopologyError that holds every mistake. */
export async function loadTopology(file: string, options: LoadOptions = {}): Promise<Plan> {
  let text: string;
  try {
    text = decodeTextFile(await readFile(file));
  } catch (error) {
    throw new TopologyError([{ file, line: 1, column: 1, message: `the topology file ${whyUnreadable(error)}` }]);
  }
  return parseTopology(text, { ...options, file });
}

/** As `loadTopology`, from YAML text. `file` names it in messages, and is where its paths start from. */
export async function parseTopology(
  text: string,
  options: LoadOptions & { readonly file?: string } = {},
): Promise<Plan> {
  const { file = 'topology', env = process.env, resolveSchema, offline = false, withoutKafka = false } = options;
  const source = new Source(file, normalizeText(text));
  source.onMissingSecret = options.onMissingSecret;
  const document = readDocument(source, env);
  const root = withoutUnusedConnections(document, withoutKafka);
  const top = TOPOLOGY.read(root, '') ?? {};
  const folder = dirname(file);
  const registry = registryPlan(top, root, folder);
  const schemas: SchemaContext = {
    folder,
    registry,
    namesRegistry: document.has('registry'),
    resolveSchema,
    offline,
    unchecked: [],
  };
  const name = checkName(top, root);
  const { envelope, isKnown } = await planEnvelope(top, root.at('envelope'), schemas);

  const context = { ...schemas, top, root, name, envelope: isKnown ? envelope : undefined, withoutKafka };
  const fallback = await planRoute('*', {}, undefined, context);
  const routes: RouteOutput[] = [];
  for (const [pattern, written] of top.routes ?? []) {
    routes.push(await planRoute(pattern, written, root.at('routes', pattern), context));
  }
  const plan: Plan = {
    name,
    kafka: kafkaPlan(top, root, folder, env),
    registry,
    source: { topics: [], ...DEFAULTS.source, ...top.source },
    envelope,
    redact: top.redact,
    topics: ownTopics(top, name),
    routes: routes.map(({ route }) => route),
    defaultRoute: fallback.route,
    tables: tablesPlan(top, root, name, folder),
    limits: { ...DEFAULTS.limits, ...top.limits },
    quarantineRetentionMs: top.quarantine?.retention,
    unchecked: schemas.unchecked,
  };
  if (isKnown) checkTypeSource(plan, root);
  checkTopics(plan, takesNewTypes(fallback.route) ? [fallback, ...routes] : routes, root);
  for (const warning of source.warnings) options.onWarning?.(warning);
  source.throwProblems();
  return plan;
}

/** `isKnown` is false where a part of the envelope is wrong or unchecked, and stands as a placeholder. */
async function planEnvelope(
  { envelope: written = {} }: Written,
  node: Node,
  context: SchemaContext,
): Promise<{ envelope: EnvelopePlan; isKnown: boolean }> {
  const schema = written.schema === undefined ? undefined : await loadSchema(written.schema, context);
  const [payload = [], ...otherPayloads] = written.payload ?? [];
  const envelope: EnvelopePlan = {
    schema: schema ?? structType([]),
    decode: written.decode ?? [],
    split: written.split,
    type: written.type ?? (node.has('type') ? { paths: [] } : { constant: 'event' }),
    payload,
    otherPayloads,
    mode: written.mode ?? DEFAULTS.envelope.mode,
    options: resolveOptions({ ...written.options, paths: undefined }),
  };
  if ('expr' in envelope.type) await loadFunctions();
  checkEnvelope(envelope, node);
  const hasSchema = schema !== undefined || !node.has('schema');
  const hasPayload = written.payload !== undefined || !node.has('payload');
  const hasType = written.type !== undefined || !node.has('type');
  return { envelope, isKnown: hasSchema && hasPayload && hasType };
}
