import type { KafkaClient, TopicPartition } from './client.ts';
import { check, errorType, hasType } from './errors.ts';
import { writeCompactPartitions } from './offsets.ts';
import { WireReader, WireWriter } from './wire.ts';

/** Who writes under a transactional id. Each fence, and each abort by the broker, raises the epoch. */
export interface ProducerIds {
  readonly producerId: number;
  readonly producerEpoch: number;
}

/** A transactional id's latest transaction, as its coordinator has it. */
export interface LatestTransaction extends ProducerIds {
  /** `Empty`, `Ongoing`, or `Prepare` or `Complete` followed by how it ends, such as `CompleteCommit`. */
  readonly state: string;
  readonly timeoutMs: number;
}

/** Records of one producer in one partition that no marker has yet committed or aborted. */
export interface OpenTransaction extends TopicPartition, ProducerIds {
  readonly startOffset: number;
}

/** Undefined for an id that is new, and on brokers from before Kafka 3.0, which cannot say. */
export async function latestTransaction(
  client: KafkaClient,
  transactionalId: string,
  lane: string,
): Promise<LatestTransaction | undefined> {
  const body = new WireWriter().noTags().compactLength(1).compactString(transactionalId).noTags().finish();
  const coordinator = await client.coordinator('transaction', transactionalId);
  const answer = await client.send(coordinator, lane, { apiKey: 65, apiVersion: 0, body }).catch(unlessUnsupported);
  if (answer === undefined) return undefined;

  const reader = new WireReader(answer.bytes);
  reader.skipTags();
  reader.int32(); // throttle time
  reader.compactLength(); // one id was asked about
  const errorCode = reader.int16();
  if (errorType(errorCode) === 'TRANSACTIONAL_ID_NOT_FOUND') return undefined;
  check(errorCode, { transactionalId });
  reader.compactString(); // the id
  const state = reader.compactString();
  const timeoutMs = reader.int32();
  reader.int64(); // start time
  return { state, timeoutMs, producerId: reader.int64(), producerEpoch: reader.int16() };
}

/** Of every producer. Topics that this client may not read are passed over. */
export async function openTransactions(
  client: KafkaClient,
  partitions: readonly TopicPartition[],
): Promise<OpenTransaction[]> {
  const byLeader = await client.byLeader(partitions, 'Read');
  const ask = async ([leader, group]: [string, TopicPartition[]]) => {
    const answer = await client.send(leader, 'control', producersRequest(group)).catch(unlessUnsupported);
    return answer === undefined ? [] : readProducers(answer.bytes);
  };
  return (await Promise.all(byLeader.map(ask))).flat();
}

function producersRequest(partitions: readonly TopicPartition[]) {
  const writer = new WireWriter().noTags();
  writeCompactPartitions(writer, partitions);
  return { apiKey: 61, apiVersion: 0, body: writer.noTags().finish() };
}

function readProducers(bytes: Buffer): OpenTransaction[] {
  const open: OpenTransaction[] = [];
  const reader = new WireReader(bytes);
  reader.skipTags();
  reader.int32(); // throttle time
  reader.compactStructs(() => {
    const topic = reader.compactString();
    reader.compactStructs(() => {
      const partition = reader.int32();
      const errorCode = reader.int16();
      if (errorType(errorCode) !== 'TOPIC_AUTHORIZATION_FAILED') check(errorCode, { topic, operation: 'Read' });
      reader.compactString(); // error message
      reader.compactStructs(() => {
        const producerId = reader.int64();
        const producerEpoch = reader.int32();
        reader.skip(16); // last sequence, last timestamp and the coordinator's epoch
        const startOffset = reader.int64();
        if (startOffset >= 0) open.push({ topic, partition, producerId, producerEpoch, startOffset });
      });
    });
  });
  return open;
}

function unlessUnsupported(error: unknown): undefined {
  if (hasType(error, 'UNSUPPORTED_VERSION')) return undefined;
  throw error;
}
