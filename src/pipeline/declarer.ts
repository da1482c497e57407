import { createHash } from 'node:crypto';
import type { Catalog, EventType } from '../drift/catalog.ts';
import type { Declaration } from '../drift/entry.ts';
import { hintedType } from '../drift/hints.ts';
import { type SchemaNode, UNTYPED } from '../drift/node.ts';
import { descendants, findNode, overlay, pathOf, withoutDeclarations } from '../drift/tree.ts';
import { formatSchema, formatType } from '../schema/format.ts';
import { formatPath } from '../schema/path.ts';
import { STRING } from '../schema/types.ts';
import type { Plan, RoutePlan } from '../topology/plan.ts';
import { declaredSchema, findRoute } from '../topology/routes.ts';

const HASH_LENGTH = 16;

/** What the topology says about one event type. */
export interface Admission {
  readonly route: RoutePlan;
  readonly rule: RoutePlan['drift']['newTypes'];
}

/** Says how the topology declares each type, and whether the schema log has yet to hear of it. */
export class Declarer {
  private readonly plan: Plan;
  private readonly catalog: Catalog;
  private readonly topology: string;
  private readonly since: number;
  private readonly hashes = new Map<RoutePlan, string>();

  /** The catalog must have been read to the log's end. */
  constructor(plan: Plan, catalog: Catalog, now: Date) {
    this.plan = plan;
    this.catalog = catalog;
    const routes = [...plan.routes, plan.defaultRoute];
    for (const route of routes) this.hashes.set(route, hashOfRoute(plan, route));
    this.topology = hash(routes.map((route) => [route.pattern, route.drift.newTypes, this.hashes.get(route)]));
    // A clock that runs behind must not make a new topology look like an old one.
    const afterAllOthers = Math.max(now.getTime(), ...[...catalog.topologies.values()].map((since) => since + 1));
    this.since = catalog.topologies.get(this.topology) ?? afterAllOthers;
  }

  /** Whether a later topology has declared a type. Then this member follows the log, and redeclares nothing. */
  get isSuperseded(): boolean {
    const since = this.catalog.topologies.get(this.topology) ?? this.since;
    for (const [topology, other] of this.catalog.topologies) {
      if (other > since || (other === since && topology > this.topology)) return true;
    }
    return false;
  }

  /** A type is new until a route matches it or the log has it. A route's own `newTypes` holds for all that it matches. */
  admit(type: string): Admission {
    const { defaultRoute } = this.plan;
    const fallback = defaultRoute.drift.newTypes;
    const route = findRoute(this.plan, type);
    if (route !== undefined) {
      const overrides = route.schema === undefined && route.drift.newTypes !== fallback;
      return { route, rule: overrides ? route.drift.newTypes : 'learn' };
    }
    const logged = this.catalog.types.get(type);
    const staysRaw = fallback === 'raw' && logged?.declaration?.raw === true;
    return { route: defaultRoute, rule: logged === undefined || staysRaw ? fallback : 'learn' };
  }

  declarationOf({ route, rule }: Admission): Declaration {
    const { topology, since } = this;
    const topicTemplate = route.output.topic;
    return { hash: this.hashes.get(route) ?? '', topology, since, topicTemplate, raw: rule === 'raw' };
  }

  isOutOfDate({ declaration }: EventType, admission: Admission): boolean {
    if (admission.rule === 'drop' || admission.rule === 'quarantine') return false;
    const { hash, raw } = this.declarationOf(admission);
    return (declaration?.hash !== hash || declaration.raw !== raw) && !this.isSuperseded;
  }

  /** The type's schema with today's declaration laid over it. What is no longer declared stays, as if learned. */
  declaredTree(eventType: EventType, { route, rule }: Admission): SchemaNode {
    const { envelope } = this.plan;
    const root = withoutDeclarations(eventType.root);
    if (eventType.declaration?.raw && rule !== 'raw') this.forgetRawPayload(root);
    overlay(root, { type: declaredSchema(envelope, route), declared: true });
    if (rule === 'raw') {
      const payload = findNode(root, rawPayloadPath(this.plan)) ?? root.addField(rawPayloadPath(this.plan)[0]);
      payload.define({ ...payload.definition, type: STRING, declared: true });
    }
    for (const node of descendants(root)) {
      const type = node.declared ? undefined : hintedType(route.drift.hints, pathOf(node), envelope.payload);
      if (type !== undefined) overlay(node, { ...node.definition, type, declared: true });
    }
    return root;
  }

  private forgetRawPayload(root: SchemaNode): void {
    const payload = findNode(root, rawPayloadPath(this.plan));
    if (payload === undefined) return;
    if (this.plan.envelope.payload.length > 0) payload.define(UNTYPED);
    else root.removeField(payload);
  }
}

/** Where a raw payload is written. A flat event has no such place of its own, and gets a column. */
export function rawPayloadPath({ envelope }: Plan): readonly string[] {
  if (envelope.payload.length > 0) return envelope.payload;
  const isTaken = declaredSchema(envelope, {}).fields.some(({ name }) => name === 'payload');
  return [isTaken ? '_payload' : 'payload'];
}

function hashOfRoute({ envelope }: Plan, route: RoutePlan): string {
  const declared = formatSchema(declaredSchema(envelope, route), 'json');
  const hints = route.drift.hints.map(({ path, type }) => [formatPath(path), formatType(type)]);
  return hash([declared, envelope.payload, hints, route.steps, route.output.topic, route.output.format]);
}

function hash(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, HASH_LENGTH);
}
