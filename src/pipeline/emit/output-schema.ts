import type { Catalog, EventType, Revision } from '../../drift/catalog.ts';
import { applyChanges } from '../../drift/changes.ts';
import type { SchemaNode } from '../../drift/node.ts';
import { emptyRecord } from '../../drift/tree.ts';
import type { Style } from '../../formats/shape.ts';
import type { SubjectOptions } from '../../formats/versions.ts';
import { RESCUED_COLUMN, STRING, type StructType, structField, structType } from '../../schema/types.ts';
import { CompileError } from '../../sql/errors.ts';
import { type TracedSteps, traceSteps } from '../../sql/steps.ts';
import type { Plan, RoutePlan } from '../../topology/plan.ts';
import { declaredSchema, findRoute } from '../../topology/routes.ts';
import { OperatorError } from '../services.ts';
import { EMPTY_UNION, unionByName } from './union.ts';

/** Bounds the memory of a topic whose schema is wide and has changed often. A subject that lacks older ones skips them. */
const KEPT_VERSIONS = 100;

export function routeOf(plan: Plan, type: string): RoutePlan {
  return findRoute(plan, type) ?? plan.defaultRoute;
}

/** What a type's records look like after its route's steps, with `_rescued_data` last. */
export function outputSchema(plan: Plan, eventType: EventType, schema = eventType.schema): StructType {
  try {
    return withRescuedColumn(afterSteps(plan, eventType.name, schema));
  } catch (error) {
    throw error instanceof CompileError ? stepsNoLongerCompile(eventType, error) : error;
  }
}

/**
 * A topic's recent schemas since its types were last declared, the newest last: after steps, under the union where types share
 * it, and with `_rescued_data`. Empty for a topic that no type has.
 */
export function topicSchemas(plan: Plan, catalog: Catalog, topic: string): readonly StructType[] {
  return new TopicHistory(plan, catalog, topic).versions();
}

/** Undefined where the route has no steps. Throws a CompileError. */
export function compileRouteSteps(
  { envelope, limits }: Plan,
  route: RoutePlan,
  schema: StructType,
  now?: () => number,
): TracedSteps | undefined {
  if (route.steps.length === 0) return undefined;
  const declared = declaredSchema(envelope, route);
  return traceSteps(schema, route.steps, { declared, rowsPerRecord: limits.rowsPerRecord, now }, route.output.key);
}

export function stepsNoLongerCompile({ name, version }: EventType, error: CompileError): OperatorError {
  return new OperatorError(
    `the steps of ${name} do not compile on version ${version} of its schema: ${error.message}; fix them, or deploy the topology that the other members have`,
  );
}

export function withoutRescuedColumn(schema: StructType): StructType {
  return structType(schema.fields.filter(({ name }) => name !== RESCUED_COLUMN));
}

/** Follows the schemas of one topic as the catalog grows, working out each only once. */
export class TopicHistory {
  private readonly plan: Plan;
  private readonly catalog: Catalog;
  private readonly topic: string;
  private readonly trees = new Map<string, SchemaNode>();
  private schemas: StructType[] = [];
  /** The last of `schemas`, once several types share the topic. */
  private union: StructType | undefined;
  private followed = 0;

  constructor(plan: Plan, catalog: Catalog, topic: string) {
    this.plan = plan;
    this.catalog = catalog;
    this.topic = topic;
  }

  versions(): readonly StructType[] {
    const revisions = this.catalog.revisionsOn(this.topic).slice(this.followed);
    this.followed += revisions.length;
    // Versions from before the last declaration were made under other steps, and are not worked out again.
    const declared = revisions.findLastIndex(({ kind }) => kind === 'declare');
    if (declared >= 0) {
      this.schemas = [];
      this.union = undefined;
    }
    for (const [index, revision] of revisions.entries()) {
      this.advance(revision);
      const schema = index < declared ? undefined : this.schemaAfter(revision);
      if (schema !== undefined) this.schemas.push(withRescuedColumn(schema));
      if (this.schemas.length > KEPT_VERSIONS) this.schemas.shift();
    }
    return this.schemas;
  }

  /** For the subject that takes `versions()` as they are now. */
  subjectOptions({ widening, timestamps }: Style): SubjectOptions {
    const count = this.catalog.revisionsOn(this.topic).length - this.versions().length;
    return { widening, timestamps, earlier: () => new TopicHistory(this.plan, this.catalog, this.topic).replay(count) };
  }

  /** The schemas of the topic's first revisions, under today's steps, as an export takes them. */
  private *replay(count: number): Generator<StructType> {
    for (const revision of this.catalog.revisionsOn(this.topic).slice(0, count)) {
      if (revision.kind === 'declare') this.union = undefined;
      this.advance(revision);
      const schema = this.schemaAfter(revision);
      if (schema !== undefined) yield withRescuedColumn(schema);
    }
  }

  private advance({ type, version, entry }: Revision): void {
    const tree = this.trees.get(type);
    if (tree !== undefined && entry.claim === undefined) applyChanges(tree, entry.changes);
    else this.trees.set(type, this.catalog.types.get(type)?.treeAt(version) ?? emptyRecord());
  }

  /** A union only grows, so that the first type to bring a column settles it; the operator's entries start it anew. */
  private schemaAfter({ type, kind }: Revision): StructType | undefined {
    if (this.trees.size === 1) return this.schemaOf(type);
    if (kind === 'rollback') this.union = undefined;
    const types = this.union === undefined ? [...this.trees.keys()] : [type];
    const schemas = types.flatMap((name) => this.schemaOf(name) ?? []);
    this.union = schemas.reduce(unionByName, this.union ?? EMPTY_UNION);
    return this.union;
  }

  /** Undefined for an old version that today's steps do not fit. */
  private schemaOf(type: string): StructType | undefined {
    try {
      return afterSteps(this.plan, type, this.trees.get(type)?.toType() as StructType);
    } catch (error) {
      if (error instanceof CompileError) return undefined;
      throw error;
    }
  }
}

function afterSteps(plan: Plan, type: string, schema: StructType): StructType {
  return compileRouteSteps(plan, routeOf(plan, type), schema)?.schema ?? schema;
}

function withRescuedColumn(schema: StructType): StructType {
  return structType([...schema.fields, structField(RESCUED_COLUMN, STRING)]);
}
