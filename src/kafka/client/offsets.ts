import type { KafkaClient, TopicPartition } from './client.ts';
import type { Request } from './connection.ts';
import { check, notAnswered } from './errors.ts';
import { NO_EPOCH } from './metadata.ts';
import { groupBy, readByTopic, type WireReader, type WireWriter } from './wire.ts';

export interface PartitionOffset extends TopicPartition {
  readonly offset: number;
}

/** An offset as a group keeps it. */
export interface Commit extends PartitionOffset {
  /** The leader epoch of the record before the offset. */
  readonly epoch?: number;
  readonly metadata?: string;
}

export interface PartitionAnswer extends TopicPartition {
  readonly errorCode: number;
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

export function writePartitions(writer: WireWriter, all: readonly TopicPartition[]): void {
  writer.structs(byTopic(all), ({ topic, partitions }) => {
    writer.string(topic).array(partitions, ({ partition }) => writer.int32(partition));
  });
}

/** The answer for each of the partitions. Throws at one that is an error or is missing. */
export function checkedInOrder<Answer extends PartitionAnswer>(
  partitions: readonly TopicPartition[],
  answers: readonly Answer[],
  transactionalId?: string,
): Answer[] {
  const byName = new Map(answers.map((answer) => [nameOf(answer), answer]));
  return partitions.map((one) => {
    const answer = byName.get(nameOf(one));
    if (answer === undefined) throw notAnswered(nameOf(one));
    check(answer.errorCode, { topic: one.topic, operation: 'Read', transactionalId });
    return answer;
  });
}

/** One offset for each of the partitions. For a time, it is -1 where no committed record is that late. */
export async function listOffsets(
  client: KafkaClient,
  partitions: readonly TopicPartition[],
  position: keyof typeof POSITIONS | { readonly timeMs: number },
): Promise<number[]> {
  const { timestamp, isolationLevel } =
    typeof position === 'string' ? POSITIONS[position] : { ...POSITIONS.stable, timestamp: position.timeMs };
  const asked = partitions.map(({ topic, partition }) => ({ topic, partition, timestamp }));
  const ask = async ([leader, group]: [string, typeof asked]) => {
    const fields = { replicaId: -1, isolationLevel, topics: byTopic(group) };
    const { responses } = await client.call(leader, 'control', 'listOffsets', fields);
    return responses.flatMap(({ topic, partitions: answers }) => answers.map((answer) => ({ topic, ...answer })));
  };
  const answers = await Promise.all((await client.byLeader(asked, 'Read')).map(ask));
  return checkedInOrder(partitions, answers.flat()).map(({ offset }) => Number(offset));
}

/**
 * Where a leader's log stops having the records of an epoch (KIP-320), or undefined where it cannot say.
 * @param leaderEpoch the leader's own, so that one which has been replaced does not answer
 */
export async function endOfEpoch(
  client: KafkaClient,
  leader: string,
  source: TopicPartition,
  { epoch, leaderEpoch }: { epoch: number; leaderEpoch: number },
): Promise<number | undefined> {
  if (epoch === NO_EPOCH || leaderEpoch === NO_EPOCH) return undefined;
  if (!(await client.speaks(leader, { api: 'offsetForLeaderEpoch' }))) return undefined;
  const answers = await client.send(leader, 'control', {
    api: 'offsetForLeaderEpoch',
    write(writer, version) {
      if (version >= 3) writer.int32(-1); // not a replica
      writer.length(1).string(source.topic);
      writer.length(1).int32(source.partition).int32(leaderEpoch).int32(epoch);
    },
    read(reader) {
      reader.int32(); // throttle time
      return readByTopic(reader, (topic) => {
        const errorCode = reader.int16();
        const partition = reader.int32();
        reader.int32(); // the last epoch that it has, up to the one asked for
        return { topic, partition, errorCode, endOffset: reader.int64() };
      });
    },
  });
  const [{ endOffset }] = checkedInOrder([source], answers);
  return endOffset < 0 ? undefined : endOffset;
}

/**
 * What a group has committed for each of the partitions. With `stable`, an offset that a transaction may yet change is
 * the error UNSTABLE_OFFSET_COMMIT, on brokers from Kafka 2.5 on.
 */
export async function readCommits(
  client: KafkaClient,
  groupId: string,
  partitions: readonly TopicPartition[],
  { stable }: { stable: boolean },
): Promise<(Required<Commit> | undefined)[]> {
  const answer = await client.send(await client.coordinator('group', groupId), 'control', {
    api: 'offsetFetch',
    write(writer, version) {
      writePartitions(writer.string(groupId), partitions);
      if (version >= 7) writer.int8(stable ? 1 : 0);
    },
    read(reader, version) {
      reader.int32(); // throttle time
      const commits = readByTopic(reader, (topic) => ({
        topic,
        partition: reader.int32(),
        offset: reader.int64(),
        epoch: version >= 5 ? reader.int32() : NO_EPOCH,
        metadata: reader.string(),
        errorCode: reader.int16(),
      }));
      return { commits, errorCode: reader.int16() };
    },
  });
  check(answer.errorCode);
  return checkedInOrder(partitions, answer.commits).map((commit) => (commit.offset < 0 ? undefined : commit));
}

/** The offsets alone, of `readCommits`. */
export async function committedOffsets(...asked: Parameters<typeof readCommits>): Promise<(number | undefined)[]> {
  return (await readCommits(...asked)).map((commit) => commit?.offset);
}

export interface GroupMember {
  readonly groupId: string;
  readonly generationId: number;
  readonly memberId: string;
  readonly instanceId?: string;
}

export function offsetCommitRequest(by: GroupMember, commits: readonly Commit[]): Request<PartitionAnswer[]> {
  return {
    api: 'offsetCommit',
    write(writer, version) {
      writer.string(by.groupId).int32(by.generationId).string(by.memberId);
      if (version >= 7) writer.string(by.instanceId ?? null);
      if (version <= 4) writer.int64(-1); // the broker's retention
      writeCommits(writer, commits, version >= 6);
    },
    read: readCommitAnswers,
  };
}

/** From this version on, the group refuses the offsets of a member that it has replaced. */
export const TXN_OFFSETS_OF_MEMBER = { api: 'txnOffsetCommit', minVersion: 3 } as const;

export function txnOffsetCommitRequest(
  by: { transactionalId: string; groupId: string; producerId: number; producerEpoch: number },
  commits: readonly Commit[],
  member?: GroupMember,
): Request<PartitionAnswer[]> {
  return {
    ...(member === undefined ? { api: 'txnOffsetCommit', maxVersion: 2 } : TXN_OFFSETS_OF_MEMBER),
    write(writer, version) {
      writer.string(by.transactionalId).string(by.groupId).int64(by.producerId).int16(by.producerEpoch);
      if (member !== undefined)
        writer
          .int32(member.generationId)
          .string(member.memberId)
          .string(member.instanceId ?? null);
      writeCommits(writer, commits, version >= 2);
    },
    read: readCommitAnswers,
  };
}

function writeCommits(writer: WireWriter, commits: readonly Commit[], withEpochs: boolean): void {
  writer.structs(byTopic(commits), ({ topic, partitions }) => {
    writer.string(topic).structs(partitions, ({ partition, offset, epoch = NO_EPOCH, metadata = '' }) => {
      writer.int32(partition).int64(offset);
      if (withEpochs) writer.int32(epoch);
      writer.string(metadata);
    });
  });
}

function readCommitAnswers(reader: WireReader): PartitionAnswer[] {
  reader.int32(); // throttle time
  return readByTopic(reader, (topic) => ({ topic, partition: reader.int32(), errorCode: reader.int16() }));
}
