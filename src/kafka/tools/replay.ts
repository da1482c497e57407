import type { Tally } from '../../pipeline/tally.ts';
import type { Plan } from '../../topology/plan.ts';
import type { ReplayRequest, UseWaiting, WaitingPartition } from '../../transport/replay.ts';
import type { KafkaClient } from '../client/client.ts';
import { Delivery } from '../delivery.ts';
import { Destinations } from '../destinations.ts';
import { readQuarantined } from '../headers.ts';
import { Outbox } from '../records/outbox.ts';
import type { KafkaRecord } from '../records/record.ts';
import { batchOfOne, KafkaBatch } from '../records/source-batch.ts';
import { kafkaServices } from '../services.ts';
import { UncreatedDestinations } from './dry-run.ts';
import { Ledger } from './ledger.ts';
import { originOf } from './notes.ts';
import { findSpans, readSpans, type Span } from './read.ts';
import { ReplayWriter } from './replay-writer.ts';
import { type Candidate, restoreStub } from './stubs.ts';

/** Kafka's part of a replay. Each commit is a transaction. */
export async function withWaiting<T>(client: KafkaClient, plan: Plan, request: ReplayRequest, use: UseWaiting<T>) {
  if ((await findSpans(client, plan.topics.quarantine, 'end')).length === 0) {
    return use({
      selected: 0,
      skipped: 0,
      selectedRecords: async function* () {},
      discard: async () => {},
      partitions: () => [],
    });
  }
  const writer = request.dryRun ? undefined : await ReplayWriter.open(client, plan);
  try {
    await client.retry('starting the replay', async () => writer?.fence());
    const replay = new KafkaReplay(client, plan, request, writer);
    const spans = await replay.ledger.catchUp();
    return await use({
      ...replay.ledger.countWaiting(),
      selectedRecords: () => replay.selectedIn(spans),
      discard: (records: readonly Candidate[]) => replay.discard(records),
      partitions: () => replay.partitions(spans),
    });
  } finally {
    await writer?.close();
  }
}

class KafkaReplay {
  readonly ledger: Ledger;
  private readonly client: KafkaClient;
  private readonly plan: Plan;
  private readonly request: ReplayRequest;
  /** Absent in a dry run. */
  private readonly writer: ReplayWriter | undefined;
  /** The last commit, from when it is sent until it is known to have been made. */
  private doubtful: { readonly first: Candidate; readonly tally: Tally } | undefined;

  constructor(client: KafkaClient, plan: Plan, request: ReplayRequest, writer: ReplayWriter | undefined) {
    const { filter, signal } = request;
    this.client = client;
    this.plan = plan;
    this.request = request;
    this.writer = writer;
    // A member's open transaction hides what was committed after it began, so the ledger has to wait for it.
    this.ledger = new Ledger(client, plan, { from: 'beginning', end: 'latest', filter, signal });
  }

  async *partitions(spans: readonly Span[]): AsyncGenerator<WaitingPartition<Candidate>> {
    const { client, plan, request } = this;
    const services = kafkaServices(client, plan, request.registry);
    const engine = await request.openEngine(services);
    if (!request.dryRun) await services.schemaLog.ensureFit();
    const destinations = new (request.dryRun ? UncreatedDestinations : Destinations)(client, plan, engine.catalog);
    for (const span of spans) {
      const delivery = new Delivery(engine, destinations, plan.topics.quarantine);
      yield {
        engine,
        records: this.selectedIn([span]),
        deliver: (records, total) => client.retry('replaying', () => this.deliver(delivery, records, total)),
      };
    }
  }

  /** A note that is written twice does no harm, so after a failure it is enough to fence and try again. */
  async discard(records: readonly Candidate[]): Promise<void> {
    let isRetry = false;
    await this.client.retry('discarding', async () => {
      if (isRetry) await this.writer?.fence();
      isRetry = true;
      const outbox = new Outbox();
      await this.writer?.commit(outbox, records, 'discarded').finally(() => outbox.release());
    });
  }

  async *selectedIn(spans: readonly Span[]): AsyncGenerator<Candidate> {
    for await (const stored of readSpans(this.client, spans, this.request.signal)) {
      const attempt = readQuarantined(stored, this.plan.topics.quarantine);
      if (!this.ledger.isSelected(attempt)) continue;
      yield attempt.stub ? await restoreStub(this.client, this.plan, attempt) : attempt;
    }
  }

  private async deliver(delivery: Delivery, candidates: readonly Candidate[], total: Tally): Promise<Candidate[]> {
    if (this.doubtful !== undefined) await this.resolveDoubt(this.doubtful, total);
    const records = candidates.filter((record) => this.ledger.isSelected(record));
    // The signal may have cut short the reading of the ledger.
    if (records.length === 0 || this.request.signal?.aborted) return [];

    for (const { offset, unreadable } of records) if (unreadable) delivery.markUnreadable(offset, unreadable);
    const batch = new ReplayBatch(this.plan.topics.quarantine, records);
    const { outbox, tally, nextOffset, quarantinedOffsets } = await delivery.prepare(batch);
    const failed = new Set(quarantinedOffsets);
    const delivered = records.filter(({ offset }) => offset < nextOffset && !failed.has(offset));
    this.doubtful = { first: records[0], tally };
    try {
      await this.writer?.commit(outbox, delivered, 'replayed');
    } catch (error) {
      if (delivery.learn(error)) return records;
      throw error;
    } finally {
      outbox.release();
    }
    this.doubtful = undefined;
    total.add(tally);
    delivery.delivered(nextOffset);
    return records.filter(({ offset }) => offset >= nextOffset);
  }

  /** Even after a plain refusal the ledger is read again, since another replay may have run before the new fence. */
  private async resolveDoubt({ first, tally }: NonNullable<KafkaReplay['doubtful']>, total: Tally): Promise<void> {
    await this.writer?.fence();
    await this.ledger.catchUp();
    if (!this.ledger.isSelected(first)) total.add(tally);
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
    if (record === undefined || candidate === undefined) return undefined;
    const { origin, stub, elementNote } = candidate;
    // A stub has been given the whole value, of which it may stand for one element.
    return Object.assign(record, { origin: () => origin, onlyElement: stub ? origin.index : undefined, elementNote });
  }
}
