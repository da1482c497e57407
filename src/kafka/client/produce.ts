import type { BatchWriter, ProducerState } from '../records/batch-writer.ts';
import type { Outbox, PartitionQueue } from '../records/outbox.ts';
import type { KafkaClient } from './client.ts';
import { brokerError, KafkaError } from './errors.ts';
import { nameOf } from './offsets.ts';
import { allFinished } from './waiting.ts';
import { groupBy, WireReader, WireWriter } from './wire.ts';

const ALL_REPLICAS = -1;
const REPLICATION_TIMEOUT_MS = 10_000;

/** The errors that are about a batch's records, so that sending it again is of no use. */
const REFUSALS = [
  'MESSAGE_TOO_LARGE',
  'RECORD_LIST_TOO_LARGE',
  'INVALID_TIMESTAMP',
  'INVALID_RECORD',
  'POLICY_VIOLATION',
];

/** The broker will never take this batch. It is no `KafkaError`, since waiting does not help. */
export class BatchRefused extends Error {
  override name = 'BatchRefused';
  readonly type: string;
  readonly topic: string;
  readonly batch: Pick<BatchWriter, 'count' | 'size' | 'firstSource' | 'lastSource'>;

  constructor(error: KafkaError, topic: string, batch: BatchWriter) {
    super(error.message);
    this.type = error.type;
    this.topic = topic;
    this.batch = batch;
  }
}

export interface Transaction {
  readonly transactionalId: string;
  /** Gives a batch its place in the partition's sequence. */
  claim(queue: PartitionQueue, count: number): ProducerState;
}

interface Entry {
  readonly queue: PartitionQueue;
  readonly batch: BatchWriter;
}

/**
 * Sends each batch once, and resolves when all replicas in sync hold every one. After a failure, any of them may have
 * been stored.
 * @returns by queue, the offset after its last record
 */
export async function produce(
  client: KafkaClient,
  outbox: Outbox,
  lane: string,
  transaction?: Transaction,
): Promise<Map<PartitionQueue, number>> {
  const byLeader = await client.byLeader(outbox.queues, 'Write');
  const ends = new Map<PartitionQueue, number>();

  const sendAll = async (leader: string, queues: PartitionQueue[]) => {
    const send = async (entries: Entry[]) => {
      const { bytes } = await client.send(leader, lane, produceRequest(entries, transaction));
      readAnswer(bytes, entries, ends, transaction);
    };
    // In a transaction, sequence numbers keep a later batch from passing a failed one, so none need wait.
    if (transaction !== undefined) await allFinished(rounds(queues).map(send));
    else for (const entries of rounds(queues)) await send(entries);
  };
  await allFinished(byLeader.map(([leader, queues]) => sendAll(leader, queues)));
  return ends;
}

/** A request holds at most one batch for a partition. */
function rounds(queues: readonly PartitionQueue[]): Entry[][] {
  const all: Entry[][] = [];
  for (const queue of queues) {
    for (const [round, batch] of queue.batches.entries()) {
      all[round] ??= [];
      all[round].push({ queue, batch });
    }
  }
  return all;
}

function produceRequest(entries: readonly Entry[], transaction: Transaction | undefined) {
  const writer = new WireWriter();
  writer
    .string(transaction?.transactionalId ?? null)
    .int16(ALL_REPLICAS)
    .int32(REPLICATION_TIMEOUT_MS);
  const byTopic = groupBy(entries, ({ queue }) => queue.topic);
  writer.array(byTopic, ([topic, group]) => {
    writer.string(topic).array(group, ({ queue, batch }) => {
      writer.int32(queue.partition).int32(batch.size);
      for (const part of batch.encode(transaction?.claim(queue, batch.count))) writer.raw(part);
    });
  });
  return { apiKey: 0, apiVersion: 8, body: writer.finish() };
}

function readAnswer(bytes: Buffer, entries: Entry[], ends: Map<PartitionQueue, number>, transaction?: Transaction) {
  const unanswered = new Map(entries.map((entry) => [nameOf(entry.queue), entry]));
  const reader = new WireReader(bytes);
  reader.array(() => {
    const topic = reader.string();
    reader.array(() => {
      const name = nameOf({ topic, partition: reader.int32() });
      const errorCode = reader.int16();
      const baseOffset = reader.int64();
      reader.skip(16); // append time and log start offset
      const [firstRecordError] = reader.array(() => ({ index: reader.int32(), message: reader.string() }));
      const message = reader.string();
      const entry = unanswered.get(name);
      if (entry === undefined) return;
      if (errorCode !== 0) {
        const context = { topic, operation: 'Write', transactionalId: transaction?.transactionalId } as const;
        const error = brokerError(errorCode, context, firstRecordError?.message || message);
        throw REFUSALS.includes(error.type) ? new BatchRefused(error, topic, entry.batch) : error;
      }
      unanswered.delete(name);
      ends.set(entry.queue, baseOffset + entry.batch.count);
    });
  });
  for (const name of unanswered.keys()) throw new KafkaError('UNKNOWN', `the broker did not answer for ${name}`);
}
