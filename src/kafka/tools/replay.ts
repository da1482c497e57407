import { Engine } from '../../pipeline/engine.ts';
import type { Logger, ReplayOptions, ReplayResult, SchemaRegistry } from '../../pipeline/services.ts';
import { Tally } from '../../pipeline/tally.ts';
import type { Plan } from '../../topology/plan.ts';
import { KafkaClient } from '../client/client.ts';
import { Delivery } from '../delivery.ts';
import { Destinations } from '../destinations.ts';
import { readQuarantined } from '../headers.ts';
import type { KafkaRecord } from '../records/record.ts';
import { batchOfOne, KafkaBatch } from '../records/source-batch.ts';
import { kafkaServices } from '../services.ts';
import { UncreatedDestinations, withoutWrites } from './dry-run.ts';
import { Ledger, originOf } from './ledger.ts';
import { findSpans, readSpans, type Span } from './read.ts';
import { ReplayWriter } from './replay-writer.ts';
import { type Candidate, restoreStub } from './stubs.ts';

export type KafkaReplayOptions = ReplayOptions & { readonly logger: Logger; readonly registry?: SchemaRegistry };

const BATCH_RECORDS = 2000;
const BATCH_BYTES = 1024 * 1024;

/**
 * Sends the quarantine's waiting records through the topology again, up to where the quarantine ends at the start. A
 * batch's outputs, its new quarantine records and its notes in `{name}.replayed` are one transaction.
 */
export async function replayKafka(topology: Plan, options: KafkaReplayOptions): Promise<ReplayResult> {
  // What still fails must stay in quarantine, which the other two modes would not let it.
  const plan: Plan = { ...topology, envelope: { ...topology.envelope, mode: 'PERMISSIVE' } };
  const client = await KafkaClient.connect(plan.kafka, options.logger);
  let writer: ReplayWriter | undefined;
  try {
    if ((await findSpans(client, plan.topics.quarantine, 'end')).length === 0) {
      return { tally: new Tally(), skipped: 0, interrupted: false };
    }
    if (!options.dryRun) writer = await ReplayWriter.open(client, plan);
    return await new Replay(client, plan, options, writer).run();
  } finally {
    await writer?.close();
    client.close();
  }
}

class Replay {
  private readonly client: KafkaClient;
  private readonly plan: Plan;
  private readonly options: KafkaReplayOptions;
  /** Absent in a dry run. */
  private readonly writer: ReplayWriter | undefined;
  private readonly ledger: Ledger;
  private readonly tally = new Tally();
  /** The last commit, from when it is sent until it is known to have been made. */
  private doubtful: { readonly first: Candidate; readonly tally: Tally } | undefined;
  private total = 0;

  constructor(client: KafkaClient, plan: Plan, options: KafkaReplayOptions, writer: ReplayWriter | undefined) {
    const { filter, signal } = options;
    this.client = client;
    this.plan = plan;
    this.options = options;
    this.writer = writer;
    // A member's open transaction hides what was committed after it began, so the ledger has to wait for it.
    this.ledger = new Ledger(client, plan, { from: 'beginning', end: 'latest', filter, signal });
  }

  async run(): Promise<ReplayResult> {
    const { client, ledger, tally, options } = this;
    await client.retry('starting the replay', async () => this.writer?.fence());
    const spans = await ledger.catchUp();
    const { selected, skipped } = ledger.countWaiting();
    if (options.signal?.aborted) return { tally, skipped, interrupted: true };
    this.total = selected;
    options.onProgress?.(0, selected);
    if (selected > 0) await this.replaySpans(spans);
    return { tally, skipped, interrupted: options.signal?.aborted === true && tally.read < selected };
  }

  private async replaySpans(spans: readonly Span[]): Promise<void> {
    const { client, plan, options } = this;
    const services = kafkaServices(client, plan, options.registry);
    if (!options.dryRun) await services.schemaLog.ensureFit();
    const engine = await Engine.open(plan, options.dryRun ? await withoutWrites(services) : services);
    const destinations = new (options.dryRun ? UncreatedDestinations : Destinations)(client, plan, engine.catalog);
    for (const span of spans) {
      const delivery = new Delivery(engine, destinations, plan.topics.quarantine);
      for await (let records of this.batches(span)) {
        await engine.refresh();
        while (records.length > 0 && !options.signal?.aborted) {
          records = await client.retry('replaying', () => this.deliver(delivery, records));
          options.onProgress?.(this.tally.read, this.total);
        }
        if (options.signal?.aborted) return;
      }
    }
  }

  private async *batches(span: Span): AsyncGenerator<Candidate[]> {
    let batch: Candidate[] = [];
    let bytes = 0;
    for await (const stored of readSpans(this.client, [span], this.options.signal)) {
      const attempt = readQuarantined(stored, span.topic);
      if (!this.ledger.isSelected(attempt)) continue;
      const record = attempt.stub ? await restoreStub(this.client, this.plan, attempt) : attempt;
      batch.push(record);
      bytes += record.value?.length ?? 0;
      if (batch.length < BATCH_RECORDS && bytes < BATCH_BYTES) continue;
      yield batch;
      batch = [];
      bytes = 0;
    }
    if (batch.length > 0) yield batch;
  }

  /** Makes at most one transaction, and returns the records that are left for another. */
  private async deliver(delivery: Delivery, candidates: readonly Candidate[]): Promise<Candidate[]> {
    if (this.doubtful !== undefined) await this.resolveDoubt(this.doubtful);
    const records = candidates.filter((record) => this.ledger.isSelected(record));
    // The signal may have cut short the reading of the ledger.
    if (records.length === 0 || this.options.signal?.aborted) return [];

    for (const { offset, unreadable } of records) if (unreadable) delivery.markUnreadable(offset, unreadable);
    const batch = new ReplayBatch(this.plan.topics.quarantine, records);
    const { outbox, tally, nextOffset, quarantinedOffsets } = await delivery.prepare(batch);
    const failed = new Set(quarantinedOffsets);
    const delivered = records.filter(({ offset }) => offset < nextOffset && !failed.has(offset));
    this.doubtful = { first: records[0], tally };
    try {
      await this.writer?.commit(outbox, delivered);
    } catch (error) {
      if (delivery.learn(error)) return records;
      throw error;
    } finally {
      outbox.release();
    }
    this.doubtful = undefined;
    this.tally.add(tally);
    delivery.delivered(nextOffset);
    return records.filter(({ offset }) => offset >= nextOffset);
  }

  /** Even after a plain refusal the ledger is read again, since another replay may have run before the new fence. */
  private async resolveDoubt({ first, tally }: NonNullable<Replay['doubtful']>): Promise<void> {
    await this.writer?.fence();
    await this.ledger.catchUp();
    if (!this.ledger.isSelected(first)) this.tally.add(tally);
    this.doubtful = undefined;
  }
}

/** Records go by their offsets in quarantine, which rise, but keep the partition and origin that they first had. */
class ReplayBatch extends KafkaBatch {
  private readonly byOffset: ReadonlyMap<number, Candidate>;

  constructor(topic: string, records: readonly Candidate[]) {
    const batches = records.map((record) => batchOfOne({ ...record, partition: originOf(record).partition }));
    super(topic, batches, records[0].offset, batches[batches.length - 1].nextOffset);
    this.byOffset = new Map(records.map((record) => [record.offset, record]));
  }

  override next(): KafkaRecord | undefined {
    const record = super.next();
    const candidate = record && this.byOffset.get(record.offset);
    return candidate && Object.assign(record, { origin: () => candidate.origin });
  }
}
