import type { BatchWriter, ProducerState } from '../records/batch-writer.ts';
import type { Outbox, PartitionQueue } from '../records/outbox.ts';
import type { KafkaClient } from './client.ts';
import type { Request } from './connection.ts';
import { brokerError, type KafkaError, notAnswered } from './errors.ts';
import { nameOf } from './offsets.ts';
import { allFinished } from './waiting.ts';
import { groupBy, readByTopic, type WireReader } from './wire.ts';

const ALL_REPLICAS = -1;
const REPLICATION_TIMEOUT_MS = 10_000;
/** A transaction does not wait longer for a connection that a quota has muted, since it would time out. */
export const MAX_MUTED_MS = 2000;
/** More than a request spends on its header and ids, and on naming a batch's topic and partition. */
const FRAMING_BYTES = { request: 1024, batch: 272 };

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
  // A transaction that is throttled goes on to its end, and the next one waits in its place.
  const isAlone = transaction !== undefined && client.quota.mayBind;
  client.quota.noteSent(outbox.size);

  const sendAll = async (leader: string, queues: PartitionQueue[]) => {
    const send = async (entries: Entry[]) => {
      const request = produceRequest(entries, transaction);
      const answers = await (isAlone ? client.sendAlone(leader, lane, request) : client.send(leader, lane, request));
      checkAnswers(answers, entries, ends, transaction);
    };
    const requests = rounds(queues).flatMap((round) => withinSize(round, client.plan.maxRequestBytes));
    // In a transaction, sequence numbers keep a later batch from passing a failed one, so none need wait.
    if (transaction !== undefined && !isAlone) await allFinished(requests.map(send));
    else for (const entries of requests) await send(entries);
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

/** The largest batch that a topic takes, and that fits a request. */
export function largestBatch({ plan }: KafkaClient, maxMessageBytes: number): number {
  const { maxRequestBytes = Number.POSITIVE_INFINITY } = plan;
  return Math.min(maxMessageBytes, maxRequestBytes - FRAMING_BYTES.request - FRAMING_BYTES.batch);
}

function withinSize(round: Entry[], maxRequestBytes: number | undefined): Entry[][] {
  if (maxRequestBytes === undefined) return [round];
  const requests: Entry[][] = [];
  let room = 0;
  for (const entry of round) {
    const bytes = entry.batch.size + FRAMING_BYTES.batch;
    if (bytes > room) {
      requests.push([]);
      room = maxRequestBytes - FRAMING_BYTES.request;
    }
    requests[requests.length - 1].push(entry);
    room -= bytes;
  }
  return requests;
}

interface Answer {
  readonly topic: string;
  readonly partition: number;
  readonly errorCode: number;
  readonly baseOffset: number;
  readonly message: string;
}

function produceRequest(entries: readonly Entry[], transaction: Transaction | undefined): Request<Answer[]> {
  // Sequence numbers are claimed now, in the order in which the requests are made.
  const claims = new Map(entries.map(({ queue, batch }) => [batch, transaction?.claim(queue, batch.count)]));
  const byTopic = groupBy(entries, ({ queue }) => queue.topic);
  return {
    api: 'produce',
    maxMutedMs: transaction && MAX_MUTED_MS,
    write(writer) {
      writer.string(transaction?.transactionalId ?? null);
      writer.int16(ALL_REPLICAS).int32(REPLICATION_TIMEOUT_MS);
      writer.array(byTopic, ([topic, group]) => {
        writer.string(topic).array(group, ({ queue, batch }) => {
          writer.int32(queue.partition).int32(batch.size);
          for (const part of batch.encode(claims.get(batch))) writer.raw(part);
        });
      });
    },
    read: (reader, version) => readByTopic(reader, (topic) => readAnswer(reader, version, topic)),
  };
}

function readAnswer(reader: WireReader, version: number, topic: string): Answer {
  const answer = { topic, partition: reader.int32(), errorCode: reader.int16(), baseOffset: reader.int64() };
  reader.int64(); // append time
  if (version >= 5) reader.int64(); // log start offset
  if (version < 8) return { ...answer, message: '' };
  const [firstRecordError] = reader.array(() => ({ index: reader.int32(), message: reader.string() }));
  const message = reader.string();
  return { ...answer, message: firstRecordError?.message || message };
}

function checkAnswers(
  answers: Answer[],
  entries: Entry[],
  ends: Map<PartitionQueue, number>,
  transaction?: Transaction,
) {
  const unanswered = new Map(entries.map((entry) => [nameOf(entry.queue), entry]));
  for (const answer of answers) {
    const { topic, errorCode, baseOffset, message } = answer;
    const entry = unanswered.get(nameOf(answer));
    if (entry === undefined) continue;
    if (errorCode !== 0) {
      const context = { topic, operation: 'Write', transactionalId: transaction?.transactionalId } as const;
      const error = brokerError(errorCode, context, message);
      throw REFUSALS.includes(error.type) ? new BatchRefused(error, topic, entry.batch) : error;
    }
    unanswered.delete(nameOf(answer));
    ends.set(entry.queue, baseOffset + entry.batch.count);
  }
  for (const name of unanswered.keys()) throw notAnswered(name);
}
