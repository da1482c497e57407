import type { KafkaClient, TopicPartition } from '../client/client.ts';
import { check, errorType, hasType } from '../client/errors.ts';
import type { Api } from '../client/kafkajs.ts';
import { byTopic, type PartitionOffset } from '../client/offsets.ts';
import { type LatestTransaction, latestTransaction, type ProducerIds } from '../client/open-transactions.ts';
import { allFinished, pause } from '../client/waiting.ts';

/** How long a dead member's transaction can hold up readers, where no other member fences it first. */
const TRANSACTION_TIMEOUT_MS = 15_000;
/** Markers that take longer are waiting for a broker that has gone, and may be lost: only a fence would notice. */
const MARKER_PATIENCE_MS = 2000;
const CONCURRENT_RETRY_MS = { first: 3, most: 100 };

/** A consumer group's progress, to be committed with the records that it led to. */
export interface GroupOffset extends PartitionOffset {
  readonly groupId: string;
}

/** The requests that steer the transactions of one transactional id. */
export class Coordinator {
  readonly client: KafkaClient;
  readonly transactionalId: string;
  readonly lane: string;

  constructor(client: KafkaClient, transactionalId: string, lane: string) {
    this.client = client;
    this.transactionalId = transactionalId;
    this.lane = lane;
  }

  latest(): Promise<LatestTransaction | undefined> {
    return latestTransaction(this.client, this.transactionalId, this.lane);
  }

  /** Shuts out the earlier epochs. An open transaction is aborted, and the answer is then CONCURRENT_TRANSACTIONS. */
  async newEpoch(transactionTimeout = TRANSACTION_TIMEOUT_MS): Promise<ProducerIds> {
    const answer = await this.call('initProducerId', { transactionTimeout });
    this.check(answer.errorCode);
    return { producerId: Number(answer.producerId), producerEpoch: answer.producerEpoch };
  }

  async begin(ids: ProducerIds, partitions: readonly TopicPartition[], groupId?: string): Promise<void> {
    const { client, lane } = this;
    // A partition that is away may lack its last marker, and aborting this transaction would then abort that one.
    const brokers = await client.leaders(partitions, 'Write');
    if (groupId !== undefined) brokers.push(await client.coordinator('group', groupId));
    await client.reach(brokers, lane);
    const add = () => allFinished([this.addPartitions(ids, partitions), this.addGroup(ids, groupId)]);
    await afterLastTransaction(add, MARKER_PATIENCE_MS);
  }

  async sendOffset(ids: ProducerIds, offset: GroupOffset): Promise<void> {
    const { client, transactionalId } = this;
    const fields = { ...ids, transactionalId, groupId: offset.groupId, topics: byTopic([offset]) };
    const address = await client.coordinator('group', offset.groupId);
    const answer = await client.call(address, this.lane, 'txnOffsetCommit', fields);
    check(answer.topics[0].partitions[0].errorCode, { topic: offset.topic, operation: 'Read', transactionalId });
  }

  async end(ids: ProducerIds, commit: boolean): Promise<void> {
    await afterLastTransaction(async () => {
      this.check((await this.call('endTxn', { ...ids, transactionResult: commit })).errorCode);
    });
  }

  private async addPartitions(ids: ProducerIds, written: readonly TopicPartition[]): Promise<void> {
    if (written.length === 0) return;
    const topics = byTopic(written).map(({ topic, partitions }) => ({
      topic,
      partitions: partitions.map(({ partition }) => partition),
    }));
    const { errors } = await this.call('addPartitionsToTxn', { ...ids, topics });
    const failed = errors
      .flatMap(({ topic, partitionErrors }) => partitionErrors.map(({ errorCode }) => ({ topic, errorCode })))
      .filter(({ errorCode }) => errorCode !== 0);
    // When one topic is refused, the others are reported as not attempted.
    const cause = failed.find(({ errorCode }) => errorType(errorCode) !== 'OPERATION_NOT_ATTEMPTED') ?? failed.at(0);
    if (cause === undefined) return;
    check(cause.errorCode, { topic: cause.topic, operation: 'Write', transactionalId: this.transactionalId });
  }

  private async addGroup(ids: ProducerIds, groupId: string | undefined): Promise<void> {
    if (groupId === undefined) return;
    this.check((await this.call('addOffsetsToTxn', { ...ids, groupId })).errorCode);
  }

  private async call<A extends Api>(api: A, fields: object) {
    const { client, transactionalId } = this;
    const address = await client.coordinator('transaction', transactionalId);
    return client.call(address, this.lane, api, { ...fields, transactionalId });
  }

  private check(errorCode: number): void {
    check(errorCode, { transactionalId: this.transactionalId });
  }
}

/** A commit is answered before its markers are written, so the next request routinely has to wait a moment. */
export async function afterLastTransaction<T>(
  request: () => Promise<T>,
  patienceMs = TRANSACTION_TIMEOUT_MS,
): Promise<T> {
  const giveUpAtMs = Date.now() + patienceMs;
  for (let waitMs = CONCURRENT_RETRY_MS.first; ; waitMs = Math.min(waitMs * 1.3, CONCURRENT_RETRY_MS.most)) {
    try {
      return await request();
    } catch (error) {
      if (!hasType(error, 'CONCURRENT_TRANSACTIONS') || Date.now() > giveUpAtMs) throw error;
    }
    await pause(waitMs);
  }
}
