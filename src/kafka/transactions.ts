import type { KafkaClient } from './client/client.ts';
import { check, errorType, hasType } from './client/errors.ts';
import type { Api } from './client/kafkajs.ts';
import { byTopic, type PartitionOffset } from './client/offsets.ts';
import { produce, type Transaction } from './client/produce.ts';
import { allFinished, pause } from './client/waiting.ts';
import type { Outbox } from './records/outbox.ts';

/** How long a dead member's transaction can hold up readers, where no other member fences it first. */
const TRANSACTION_TIMEOUT_MS = 15_000;
const MAX_SEQUENCE = 2 ** 31;
const CONCURRENT_RETRY_MS = { first: 3, most: 100 };

/** A consumer group's progress, to be committed with the records that it led to. */
export interface GroupOffset extends PartitionOffset {
  readonly groupId: string;
}

interface Producer {
  readonly producerId: number;
  readonly producerEpoch: number;
  readonly sequences: Map<string, number>;
}

/**
 * Writes under one transactional id. Nothing is ever sent twice: after any failure, a doubtful commit included, the
 * caller fences, reads what has been committed, and goes on from there.
 */
export class TransactionalWriter {
  readonly transactionalId: string;
  private readonly client: KafkaClient;
  private readonly lane: string;
  private producer: Producer | undefined;

  constructor(client: KafkaClient, transactionalId: string, lane = 'write') {
    this.client = client;
    this.transactionalId = transactionalId;
    this.lane = lane;
  }

  /**
   * Shuts out every earlier holder of the id, and waits until its last transaction is wholly committed or aborted. Only
   * what is read after this is sure to be current.
   */
  async fence(): Promise<void> {
    this.producer = undefined;
    const { producerId, producerEpoch } = await this.afterLastTransaction(async () => {
      const answer = await this.call('initProducerId', { transactionTimeout: TRANSACTION_TIMEOUT_MS });
      this.check(answer.errorCode);
      return answer;
    });
    this.producer = { producerId: Number(producerId), producerEpoch, sequences: new Map() };
  }

  /** Makes the records and the offset visible together, or neither. */
  async commit(outbox: Outbox, offset?: GroupOffset): Promise<void> {
    const { producer } = this;
    if (producer === undefined) throw new Error('a transaction needs a fence first, and again after a failure');
    if (outbox.queues.length === 0 && offset === undefined) return;
    this.producer = undefined;
    const ids = { producerId: producer.producerId, producerEpoch: producer.producerEpoch };

    await this.afterLastTransaction(() => allFinished([this.addPartitions(ids, outbox), this.addGroup(ids, offset)]));
    await allFinished<unknown>([
      produce(this.client, outbox, this.lane, this.transaction(producer)),
      this.sendOffset(ids, offset),
    ]);
    await this.end(ids);
    this.producer = producer;
  }

  private async end(ids: object): Promise<void> {
    await this.afterLastTransaction(async () => {
      this.check((await this.call('endTxn', { ...ids, transactionResult: true })).errorCode);
    });
  }

  private async addPartitions(ids: object, outbox: Outbox): Promise<void> {
    if (outbox.queues.length === 0) return;
    const topics = byTopic(outbox.queues).map(({ topic, partitions }) => ({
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

  private async addGroup(ids: object, offset: GroupOffset | undefined): Promise<void> {
    if (offset === undefined) return;
    this.check((await this.call('addOffsetsToTxn', { ...ids, groupId: offset.groupId })).errorCode);
  }

  private async sendOffset(ids: object, offset: GroupOffset | undefined): Promise<void> {
    if (offset === undefined) return;
    const { client, transactionalId } = this;
    const fields = { ...ids, transactionalId, groupId: offset.groupId, topics: byTopic([offset]) };
    const answer = await client.call(
      await client.coordinator('group', offset.groupId),
      this.lane,
      'txnOffsetCommit',
      fields,
    );
    check(answer.topics[0].partitions[0].errorCode, { topic: offset.topic, operation: 'Read', transactionalId });
  }

  private transaction({ producerId, producerEpoch, sequences }: Producer): Transaction {
    return {
      transactionalId: this.transactionalId,
      claim({ topic, partition }, count) {
        const name = `${topic}/${partition}`;
        const sequence = sequences.get(name) ?? 0;
        sequences.set(name, (sequence + count) % MAX_SEQUENCE);
        return { producerId, producerEpoch, sequence };
      },
    };
  }

  /** A commit is answered before its markers are written, so the next request routinely has to wait a moment. */
  private async afterLastTransaction<T>(request: () => Promise<T>): Promise<T> {
    const giveUpAtMs = Date.now() + TRANSACTION_TIMEOUT_MS;
    for (let waitMs = CONCURRENT_RETRY_MS.first; ; waitMs = Math.min(waitMs * 1.3, CONCURRENT_RETRY_MS.most)) {
      try {
        return await request();
      } catch (error) {
        if (!hasType(error, 'CONCURRENT_TRANSACTIONS') || Date.now() > giveUpAtMs) throw error;
      }
      await pause(waitMs);
    }
  }

  private async call<A extends Api>(api: A, fields: object) {
    const { client, transactionalId } = this;
    const coordinator = await client.coordinator('transaction', transactionalId);
    return client.call(coordinator, this.lane, api, { ...fields, transactionalId });
  }

  private check(errorCode: number): void {
    check(errorCode, { transactionalId: this.transactionalId });
  }
}
