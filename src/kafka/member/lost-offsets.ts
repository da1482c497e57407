import type { KafkaClient, TopicPartition } from '../client/client.ts';
import { committedOffsets } from '../client/offsets.ts';
import type { GroupHistory } from './group-history.ts';

/** The partitions of these topics for which the group has committed, and now has no offset. */
export async function lostOffsets(
  client: KafkaClient,
  groupId: string,
  history: GroupHistory,
  topics: readonly string[],
): Promise<TopicPartition[]> {
  const metadata = await client.metadata(topics);
  const known = [...metadata.topics].flatMap(([topic, { id, leaders }]) =>
    Array.from(leaders, (_, partition) => ({ topic, partition })).filter(
      (one) => history.recall(one, { clusterId: metadata.clusterId, topicId: id }) === 'committed',
    ),
  );
  const withoutOffset = async (partitions: TopicPartition[], stable: boolean) => {
    const offsets = partitions.length === 0 ? [] : await committedOffsets(client, groupId, partitions, { stable });
    return partitions.filter((_, index) => offsets[index] === undefined);
  };
  // A first offset may only be waiting for its marker. Busy partitions are not asked so, since they are seldom stable.
  return withoutOffset(await withoutOffset(known, false), true);
}
