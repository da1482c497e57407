import type { Hint } from '../drift/policy.ts';
import { resolveOptions } from '../json/options.ts';
import { formatPath } from '../schema/path.ts';
import type { StructType } from '../schema/types.ts';
import { loadFunctions } from '../sql/function-library.ts';
import type { Step } from '../sql/steps.ts';
import { DEFAULTS, type Written, type WrittenRoute } from './definition.ts';
import type { Node } from './node.ts';
import type { EnvelopePlan, RoutePlan } from './plan.ts';
import { declaredSchema } from './routes.ts';
import { loadSchema, type SchemaContext } from './schemas.ts';
import { checkKey, checkSteps, type PlacedStep } from './steps.ts';
import { checkPartitionTypes } from './tables.ts';
import { fillName, type RouteOutput } from './topics.ts';

export interface RouteContext extends SchemaContext {
  readonly top: Written;
  readonly root: Node;
  readonly name: string;
  /** Undefined where the envelope is wrong or unchecked, so that nothing can be typed against it. */
  readonly envelope: EnvelopePlan | undefined;
  readonly withoutKafka: boolean;
}

/** Joins a route's settings with the top level's, and checks the result. With no `node`, it is the default route. */
export async function planRoute(
  pattern: string,
  written: WrittenRoute,
  node: Node | undefined,
  context: RouteContext,
): Promise<RouteOutput> {
  const { top, root } = context;
  const { log: _log, topic: _topic, ...topDrift } = top.drift ?? {};
  const output = { ...DEFAULTS.output, ...top.output, ...written.output };
  const schema = written.schema === undefined ? undefined : await loadSchema(written.schema, context);
  const steps = await placeSteps(written, node, context);
  if (steps.length > 0 || output.key !== undefined) await loadFunctions();
  const route: RoutePlan = {
    pattern,
    schema,
    options: resolveOptions({ ...top.envelope?.options, ...written.options, paths: undefined }),
    pathOptions: [...(top.envelope?.options?.paths ?? []), ...(written.options?.paths ?? [])],
    drift: {
      ...DEFAULTS.drift,
      ...topDrift,
      ...written.drift,
      hints: mergeHints(written.drift?.hints, topDrift.hints),
    },
    ownNewTypes: written.drift?.newTypes,
    output: { ...output, topic: fillName(output.topic, context.name) },
    table: written.table,
    steps: steps.map(({ step }) => step).filter((step) => step !== undefined),
  };
  const placeOf = (section: string, key: string) => node?.child(section)?.child(key) ?? root.at(section, key);
  const isUsed = node !== undefined || takesNewTypes(route);
  const isKnown = schema !== undefined || !node?.has('schema');
  if (isUsed) checkFormat(route, placeOf, context);
  if (isUsed && isKnown && context.envelope !== undefined) {
    checkExpressions(route, declaredSchema(context.envelope, route), steps, node, context);
  }
  return {
    route,
    nodeOf: (key) =>
      node?.child('output')?.child(key) ?? node?.child('output')?.child('topic') ?? root.at('output', key),
  };
}

/** The default route serves only the types that are learned or forwarded. Where there are none, it is not checked. */
export function takesNewTypes({ drift }: RoutePlan): boolean {
  return drift.newTypes === 'learn' || drift.newTypes === 'raw';
}

/** Of the hints that match a field the last one counts, so the route's come last. */
function mergeHints(own: readonly Hint[] = [], inherited: readonly Hint[] = []): Hint[] {
  const overridden = new Set(own.map((hint) => formatPath(hint.path)));
  return [...inherited.filter((hint) => !overridden.has(formatPath(hint.path))), ...own];
}

async function placeSteps(
  written: WrittenRoute,
  route: Node | undefined,
  context: SchemaContext,
): Promise<PlacedStep[]> {
  const placed: PlacedStep[] = [];
  if (route === undefined) return placed;
  for (const [index, given] of (written.steps ?? []).entries()) {
    let step = given as Step | undefined;
    if (given?.align !== undefined) {
      const schema = await loadSchema(given.align, context);
      step = schema === undefined ? undefined : { align: schema };
    }
    placed.push({ step, node: route.at('steps', index) });
  }
  return placed;
}

function checkFormat(
  { output, drift }: RoutePlan,
  placeOf: (section: string, key: string) => Node,
  context: RouteContext,
): void {
  if (output.format === 'json') return;
  const urlIsWrong = context.root.child('registry')?.has('url');
  if (context.registry === undefined && !urlIsWrong && !context.withoutKafka) {
    const cause = context.namesRegistry ? 'registry.url is empty; set it' : 'there is none; add registry: { url: ... }';
    placeOf('output', 'format').report(`format ${output.format} needs a registry, and ${cause}, or use format json`);
  }
  if (drift.conflicts === 'string') {
    placeOf('drift', 'conflicts').report(
      `conflicts: string retypes fields, which a registry refuses for format ${output.format}; use rescue or quarantine`,
    );
  }
}

function checkExpressions(
  route: RoutePlan,
  declared: StructType,
  steps: PlacedStep[],
  node: Node | undefined,
  { top, root }: RouteContext,
): void {
  const after = checkSteps(declared, steps);
  const { key } = route.output;
  const partitionBy = node?.child('table')?.child('partitionBy') ?? root.child('tables')?.child('partitionBy');
  if (after !== undefined && partitionBy !== undefined)
    checkPartitionTypes(route.table?.partitionBy ?? top.tables?.partitionBy ?? [], after, partitionBy);
  if (key === undefined || after === undefined) return;
  const ownKey = node?.child('output')?.child('key');
  const user = node === undefined ? 'event types that have no route' : `the route ${route.pattern}`;
  checkKey(key, declared, after, ownKey ?? root.at('output', 'key'), ownKey === undefined ? `for ${user}: ` : '');
}
