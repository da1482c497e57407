import type { DriftEvent } from '../drift/events.ts';
import { TYPE_HEADER } from '../pipeline/header-names.ts';
import type { EngineServices, SchemaRegistry } from '../pipeline/services.ts';
import type { Plan } from '../topology/plan.ts';
import { isSource } from '../topology/sources.ts';
import type { StoredRecord } from '../transport/transport.ts';
import type { KafkaClient, TopicPartition } from './client/client.ts';
import { hasType } from './client/errors.ts';
import { listOffsets } from './client/offsets.ts';
import { BatchRefused } from './client/produce.ts';
import { collidesWithAnother, partitionsOf, visiblePartitionsOf } from './client/topics.ts';
import { driftTopic, ensureTopics } from './own-topics.ts';
import { readPartition } from './reader.ts';
import { headerText } from './records/headers.ts';
import { partitionForKey } from './records/murmur2.ts';
import { Outbox } from './records/outbox.ts';
import { KafkaSchemaLog } from './schema-log.ts';
import { writeRecords } from './writer.ts';

const DRIFT_BATCH_BYTES = 64 * 1024;

/** What the engine needs, on Kafka. Nothing is created until something is written. */
export function kafkaServices(
  client: KafkaClient,
  plan: Plan,
  registry?: SchemaRegistry,
): EngineServices & { readonly schemaLog: KafkaSchemaLog } {
  return {
    schemaLog: new KafkaSchemaLog(client, plan),
    announce: (events) => announce(client, plan, events),
    isTopicTaken: (topic, type) => isTopicTaken(client, plan, topic, type),
    registry,
    logger: client.logger,
  };
}

async function announce(client: KafkaClient, plan: Plan, events: readonly DriftEvent[]): Promise<void> {
  if (events.length === 0) return;
  const topic = plan.topics.drift;
  await ensureTopics(client, plan, [driftTopic(plan)]);
  const { length } = await client.retry(`looking up ${topic}`, () => partitionsOf(client, [topic]));
  const outbox = new Outbox();
  for (const event of events) {
    const message = { key: Buffer.from(event.type), value: Buffer.from(JSON.stringify(event)) };
    outbox.add(topic, partitionForKey(message.key, length || 1), message, { maxBatchBytes: DRIFT_BATCH_BYTES });
  }
  try {
    await writeRecords(client, outbox);
  } catch (error) {
    // The schema log has the change itself, so a notice that the topic refuses is no reason to stop.
    if (!(error instanceof BatchRefused)) throw error;
    client.troubles.warn('drift refused', { topic }, `drift events were not written: ${error.message}`);
  }
}

/** A topic that may not even be looked at is not taken: its records are then quarantined, with the ACL that is needed. */
async function isTopicTaken(client: KafkaClient, plan: Plan, topic: string, type: string): Promise<boolean> {
  const { partitions, starts, ends } = await client.retry(`looking up ${topic}`, async () => {
    const all = await visiblePartitionsOf(client, [topic]);
    const [earliest, latest] = await Promise.all([
      listOffsets(client, all, 'earliest'),
      listOffsets(client, all, 'latest'),
    ]);
    return { partitions: all, starts: earliest, ends: latest };
  });
  if (partitions.length === 0) return client.retry(`looking up ${topic}`, () => collidesWithAnother(client, topic));
  if (isSource(plan, topic)) return true;
  try {
    for (const [index, partition] of partitions.entries()) {
      const last = await lastRecord(client, partition, starts[index], ends[index]);
      if (last !== undefined && headerText(last.headers, TYPE_HEADER) !== Buffer.from(type).toString()) return true;
    }
    return false;
  } catch (error) {
    // Records that may not be read cannot be shown to be ours.
    if (hasType((error as Error).cause, 'TOPIC_AUTHORIZATION_FAILED')) return true;
    throw error;
  }
}

/** A partition may end in any number of transaction markers, so this looks further and further back. */
async function lastRecord(client: KafkaClient, partition: TopicPartition, start: number, end: number) {
  let last: StoredRecord | undefined;
  for (let to = end, width = 2; last === undefined && to > start; to -= width, width *= 8) {
    const range = { from: Math.max(start, to - width), to, uncommitted: true };
    for await (const records of readPartition(client, partition, range)) last = records.at(-1);
  }
  return last;
}
