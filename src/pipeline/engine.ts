import { Catalog } from '../drift/catalog.ts';
import type { DriftEvent } from '../drift/events.ts';
import { Notices } from '../drift/notices.ts';
import { Occurrences } from '../drift/occurrences.ts';
import { Room } from '../drift/room.ts';
import type { Plan } from '../topology/plan.ts';
import type { Context } from './compiled-type.ts';
import { TopicSchemas } from './emit/topic-schemas.ts';
import type { Failure } from './failures.ts';
import { Walker } from './fit/walk.ts';
import { Pass } from './pass.ts';
import { Pipeline } from './pipeline.ts';
import { RecordText } from './read/record-text.ts';
import { eventWithoutValues } from './read/redact/messages.ts';
import { RedactStage } from './read/redact/redact.ts';
import { splitSpace } from './read/split-space.ts';
import { loadUnzip } from './read/unzip.ts';
import { ValueReader } from './read/value.ts';
import type { RecordSink, SourceBatch, SourceRecord } from './records.ts';
import { Declarer } from './route/declarations.ts';
import { Router } from './route/route.ts';
import { LogKeeper, type Proposal } from './schema-log.ts';
import { type EngineServices, OperatorError } from './services.ts';
import type { Tally } from './tally.ts';

export interface BatchResult<S> {
  readonly sink: S;
  readonly tally: Tally;
  /** Under FAILFAST, the malformed record. The sink and the tally have those before it. */
  readonly stoppedAt?: { readonly offset: number; readonly failure: Failure };
}

/** A batch may take these, and one more for each field that another member can learn first. */
const MAX_PASSES = 1000;
const ROUTINE_EVENTS = new Set<DriftEvent['kind']>(['new_type', 'evolved', 'declared']);

/**
 * Runs a topology on batches of records, for any transport. A batch in which everything is known takes one pass. Where a
 * pass meets drift, its output is thrown away, the schema log is told, and the batch is read again under whatever the
 * log then says. So no record is written under a schema that the log lacks.
 */
export class Engine {
  readonly catalog: Catalog;
  private readonly services: EngineServices;
  private readonly reader: ValueReader;
  private readonly topics: TopicSchemas;
  private readonly pipeline: Pipeline;
  private readonly context: Context;
  private readonly keeper: LogKeeper;
  private unsent: DriftEvent[] = [];
  private wasSuperseded = false;

  /** Reads the schema log, and appends what the topology declares anew. */
  static async open(plan: Plan, services: EngineServices): Promise<Engine> {
    // Declaring a type without the schema that is missing would undo that schema for the whole group.
    const [unchecked] = plan.unchecked ?? [];
    if (unchecked !== undefined) throw new OperatorError(`${unchecked}; a topology runs only with all of its schemas`);
    const engine = new Engine(plan, services, await Catalog.read(services.schemaLog));
    await engine.reader.loadStages(splitSpace);
    await engine.keeper.introduce(plan.redeclare === true);
    await engine.sendEvents();
    engine.wasSuperseded = engine.declarer.isSuperseded;
    const overruled = [...engine.catalog.types.values()].filter((type) => engine.context.declarer.differsOn(type));
    if (overruled.length > 0) {
      services.logger.warn(
        { types: overruled.length },
        `the schema log has a later topology, whose declaration of ${overruled[0].name} overrides this one's; to go back to this one, run once with --redeclare`,
      );
    }
    return engine;
  }

  private constructor(plan: Plan, services: EngineServices, catalog: Catalog) {
    this.catalog = catalog;
    this.services = services;
    this.context = {
      plan,
      catalog,
      declarer: new Declarer(plan, catalog),
      now: services.now ?? (() => new Date()),
      text: new RecordText(plan),
      redaction: plan.redact && new RedactStage(plan, plan.redact),
      walker: new Walker(plan.limits.depth),
      notices: new Notices(),
      occurrences: new Occurrences(),
      room: new Room(catalog, plan.limits),
    };
    this.reader = new ValueReader(this.context, services.registry);
    this.topics = new TopicSchemas(this.context, services.registry);
    const router = new Router(this.context);
    this.pipeline = new Pipeline(this.context, this.reader, router, this.topics);
    this.keeper = new LogKeeper(this.context, services, (revisions, events) => {
      router.forget(revisions);
      this.queue(events);
    });
  }

  /** `newSink` is called once a pass; only the last sink counts. Several batches may be under way at once. */
  async process<R extends SourceRecord, S extends RecordSink<R>>(
    batch: SourceBatch<R>,
    newSink: () => S,
  ): Promise<BatchResult<S>> {
    const unknownIds = new Set<string>();
    const failedValues = new Map<number, Failure>();
    let checksElements = false;
    const maxPasses = MAX_PASSES + this.context.plan.limits.fieldsPerType;
    for (let passes = 0; passes < maxPasses + failedValues.size; passes++) {
      const sink = newSink();
      const pass: Pass<R> = new Pass(sink, unknownIds, failedValues, checksElements);
      const proposals = this.runPass(batch, pass);
      checksElements ||= pass.hasUnsureSplit;
      if (pass.hasUnsureSplit) continue;
      if (pass.isComplete) {
        if (this.topics.keys?.isIdle === false) await this.topics.keys.register();
        if (this.unsent.length > 0 || !this.context.notices.isEmpty) await this.sendEvents();
        return { sink, tally: pass.tally, stoppedAt: pass.stoppedAt };
      }
      if (proposals.length > 0 || pass.undeclared.size > 0) await this.keeper.submit(proposals, pass.undeclared);
      for (const topic of pass.unpublished) await this.topics.publish(topic);
      await loadUnzip(pass.packings);
      for (const id of pass.schemaIds) {
        if (!(await this.reader.frames.fetch(id))) unknownIds.add(id);
      }
    }
    const advice = 'check that the schema log returns what is written to it, and start again';
    throw new OperatorError(`a batch still has drift after ${maxPasses} passes; ${advice}`);
  }

  get declarer(): Declarer {
    return this.context.declarer;
  }

  /** Takes in what other members and the operator have written to the schema log. */
  async refresh(): Promise<void> {
    await this.keeper.refresh();
    const { isSuperseded } = this.declarer;
    if (isSuperseded && !this.wasSuperseded) {
      this.services.logger.info({}, 'a later topology has started, and this member now follows its declarations');
    }
    this.wasSuperseded = isSuperseded;
  }

  private runPass<R extends SourceRecord>(batch: SourceBatch<R>, pass: Pass<R>): Proposal[] {
    try {
      this.pipeline.run(batch, pass);
      return [...pass.learning.values()].flatMap((type) => this.keeper.proposalsOf(type));
    } finally {
      for (const type of pass.learning.values()) type.unlearnAll();
    }
  }

  private queue(events: readonly DriftEvent[]): void {
    for (const event of events) {
      const discreet = eventWithoutValues(event);
      const { kind, type, version, message } = discreet;
      this.services.logger[ROUTINE_EVENTS.has(kind) ? 'info' : 'warn']({ drift: kind, type, version }, message);
      this.unsent.push(this.context.plan.redact === undefined ? event : discreet);
    }
  }

  private async sendEvents(): Promise<void> {
    const time = this.context.now().toISOString();
    const versionOf = (type: string) => this.catalog.types.get(type)?.version ?? 0;
    this.queue(this.context.notices.take().map((notice) => ({ ...notice, version: versionOf(notice.type), time })));
    const events = this.unsent;
    if (events.length === 0) return;
    this.unsent = [];
    try {
      await this.services.announce(events);
    } catch (error) {
      this.unsent = [...events, ...this.unsent];
      throw error;
    }
  }
}
