import type { Revision } from '../../drift/catalog.ts';
import { applyChanges, diffTrees } from '../../drift/changes.ts';
import { EventType } from '../../drift/event-type.ts';
import { CompiledType, type Context } from '../compiled-type.ts';
import { failure } from '../failures.ts';
import { type Dropped, dropped, type LearnFirst, type Quarantined, quarantined, type Rewritten } from '../outcomes.ts';
import type { Pass } from '../pass.ts';
import type { SourceRecord } from '../records.ts';
import { TypeFinder } from './event-type.ts';

/** A record that is `routed` comes with its type. */
type RouteOutcome = CompiledType | Dropped | Quarantined | LearnFirst;

/** Finds a record's event type, which is compiled when its first record comes and again when its schema changes. */
export class Router {
  /** The name of the last record's type, if it had one. */
  lastType: string | undefined = undefined;
  private readonly context: Context;
  private readonly typeFinder: TypeFinder;
  private readonly compiled = new Map<string, CompiledType>();

  constructor(context: Context) {
    this.context = context;
    this.typeFinder = new TypeFinder(context.plan);
  }

  /** The record's type, where it is in the log and takes the text as it is. It has no lasting effect. */
  findKnown(record: SourceRecord): CompiledType | undefined {
    const name = this.findName(record);
    const known = name === undefined ? undefined : this.compiled.get(name);
    return known?.gathersPayload ? undefined : known;
  }

  route<R extends SourceRecord>(record: R, pass: Pass<R>): RouteOutcome | Rewritten {
    const { text } = this.context;
    const name = this.findName(record);
    const known = name === undefined ? undefined : (this.compiled.get(name) ?? pass.learning.get(name));
    if (known !== undefined && !known.gathersPayload) return known;

    // The type was taken from text that nothing has checked yet, and a new one has lasting effects.
    const tidied = text.tidy() ?? (this.typeFinder.looksInPayload ? text.decodePayload() : undefined);
    if (tidied !== undefined) return tidied;
    if (name === undefined) return quarantined(this.typeFinder.missing(text));
    const type = known ?? this.admit(name, pass);
    if (type.kind === 'routed' && type.gathersPayload)
      text.gatherPayload(type.rawPayload?.name ?? '', type.envelopeNames);
    return type;
  }

  /** Lets go of what new entries have outdated. */
  forget(revisions: readonly Revision[]): void {
    for (const { type } of revisions) this.compiled.delete(type);
    const topics = new Set(revisions.map(({ topic }) => topic));
    for (const type of this.compiled.values()) {
      if (topics.has(type.outlet?.output.topic ?? '')) type.outlet = undefined;
    }
  }

  private findName(record: SourceRecord): string | undefined {
    const { text } = this.context;
    this.lastType = text.startsAnObject ? this.typeFinder.find(record, text) : undefined;
    return this.lastType;
  }

  private admit<R extends SourceRecord>(name: string, pass: Pass<R>): RouteOutcome {
    const { catalog, declarer, plan } = this.context;
    const admission = declarer.admit(name);
    if (admission.rule === 'drop' || plan.onlyTypes?.has(name) === false) return dropped('new_type');
    if (admission.rule === 'quarantine') {
      const message = `no route matches the event type ${name}, and drift.newTypes is quarantine`;
      return quarantined(failure('unknown_type', message));
    }
    const logged = catalog.types.get(name);
    if (logged !== undefined) {
      if (declarer.isOutOfDate(logged, admission)) return pass.need(pass.undeclared, name);
      const type = new CompiledType(logged, admission, this.context);
      this.compiled.set(name, type);
      return type;
    }
    if (catalog.types.size + pass.newTypes >= plan.limits.types) {
      const message = `the event type ${name} is new, and there are limits.types (${plan.limits.types}) already`;
      return quarantined(failure('too_many_types', message));
    }
    const eventType = new EventType(name);
    applyChanges(eventType.root, diffTrees(undefined, declarer.declaredTree(eventType, admission)));
    return new CompiledType(eventType, admission, this.context);
  }
}
