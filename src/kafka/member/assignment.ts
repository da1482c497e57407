import type { TopicPartition } from '../client/client.ts';

export interface Subscription {
  readonly memberId: string;
  readonly topics: readonly string[];
}

/**
 * Gives each partition to the subscriber that has the fewest so far. Members subscribe to different topics during a
 * rolling change of the topology.
 */
export function assign(
  members: readonly Subscription[],
  partitions: readonly TopicPartition[],
): Map<string, TopicPartition[]> {
  const shares = members
    .toSorted((a, b) => (a.memberId < b.memberId ? -1 : 1))
    .map((member) => ({ ...member, assigned: [] as TopicPartition[] }));
  for (const partition of partitions) {
    const subscribers = shares.filter(({ topics }) => topics.includes(partition.topic));
    const fewest = subscribers.reduce((best, share) => (share.assigned.length < best.assigned.length ? share : best));
    fewest.assigned.push(partition);
  }
  return new Map(shares.map(({ memberId, assigned }) => [memberId, assigned]));
}
