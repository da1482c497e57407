import type { KafkaClient, TopicPartition } from './client.ts';
import { check, KafkaError } from './errors.ts';
import { groupBy, WireReader, WireWriter } from './wire.ts';

export interface PartitionOffset extends TopicPartition {
  readonly offset: number;
}

const POSITIONS = {
  earliest: { timestamp: -2, isolationLevel: 0 },
  /** The end for a reader of committed records: before the first open transaction. */
  stable: { timestamp: -1, isolationLevel: 1 },
  latest: { timestamp: -1, isolationLevel: 0 },
};

export function nameOf({ topic, partition }: TopicPartition): string {
  return `${topic}/${partition}`;
}

/** In the form that requests take. */
export function byTopic<Item extends TopicPartition>(items: readonly Item[]): { topic: string; partitions: Item[] }[] {
  return groupBy(items, (item) => item.topic).map(([topic, partitions]) => ({ topic, partitions }));
}

/** The same form, in the protocol's "flexible" versions. */
export function writeCompactPartitions(writer: WireWriter, partitions: readonly TopicPartition[]): void {
  const topics = byTopic(partitions);
  writer.compactLength(topics.length);
  for (const { topic, partitions: group } of topics) {
    writer.compactString(topic).compactLength(group.length);
    for (const { partition } of group) writer.int32(partition);
    writer.noTags();
  }
}

function inOrder(partitions: readonly TopicPartition[], offsets: ReadonlyMap<string, number>): number[] {
  return partitions.map((one) => {
    const offset = offsets.get(nameOf(one));
    if (offset === undefined) throw new KafkaError('UNKNOWN', `the broker did not answer for ${nameOf(one)}`);
    return offset;
  });
}

/** One offset for each of the partitions. */
export async function listOffsets(
  client: KafkaClient,
  partitions: readonly TopicPartition[],
  position: keyof typeof POSITIONS,
): Promise<number[]> {
  const { timestamp, isolationLevel } = POSITIONS[position];
  const asked = partitions.map(({ topic, partition }) => ({ topic, partition, timestamp }));
  const offsets = new Map<string, number>();
  const ask = async ([leader, group]: [string, typeof asked]) => {
    const fields = { replicaId: -1, isolationLevel, topics: byTopic(group) };
    for (const { topic, partitions: answers } of (await client.call(leader, 'control', 'listOffsets', fields))
      .responses) {
      for (const { partition, errorCode, offset } of answers) {
        check(errorCode, { topic, operation: 'Read' });
        offsets.set(nameOf({ topic, partition }), Number(offset));
      }
    }
  };
  await Promise.all((await client.byLeader(asked, 'Read')).map(ask));
  return inOrder(partitions, offsets);
}

/**
 * What a group has committed for each of the partitions. With `stable`, an offset that a transaction may yet change is
 * the error UNSTABLE_OFFSET_COMMIT, which kafkajs's version of the request cannot ask for.
 */
export async function committedOffsets(
  client: KafkaClient,
  groupId: string,
  partitions: readonly TopicPartition[],
  { stable }: { stable: boolean },
): Promise<(number | undefined)[]> {
  const writer = new WireWriter().noTags().compactString(groupId);
  writeCompactPartitions(writer, partitions);
  writer.int8(stable ? 1 : 0).noTags();

  const coordinator = await client.coordinator('group', groupId);
  const { bytes } = await client.send(coordinator, 'control', { apiKey: 9, apiVersion: 7, body: writer.finish() });
  const reader = new WireReader(bytes);
  const offsets = new Map<string, number>();
  reader.skipTags();
  reader.int32(); // throttle time
  reader.compactStructs(() => {
    const topic = reader.compactString();
    reader.compactStructs(() => {
      offsets.set(nameOf({ topic, partition: reader.int32() }), reader.int64());
      reader.int32(); // leader epoch
      reader.compactString(); // metadata
      check(reader.int16(), { topic, operation: 'Read' });
    });
  });
  check(reader.int16());
  return inOrder(partitions, offsets).map((offset) => (offset < 0 ? undefined : offset));
}
