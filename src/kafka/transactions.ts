import type { KafkaClient, TopicPartition } from './client/client.ts';
import { check, errorType, hasType, KafkaError } from './client/errors.ts';
import type { Api } from './client/kafkajs.ts';
import { byTopic, nameOf, type PartitionOffset } from './client/offsets.ts';
import { type LatestTransaction, latestTransaction, type ProducerIds } from './client/open-transactions.ts';
import { produce, type Transaction } from './client/produce.ts';
import { allFinished, pause } from './client/waiting.ts';
import {
  type Bookmark,
  describePlaces,
  type Leftovers,
  type OpenTransactionSurvey,
  type Repair,
  repairFor,
  type Tenure,
} from './lost-markers.ts';
import type { Outbox } from './records/outbox.ts';

/** How long a dead member's transaction can hold up readers, where no other member fences it first. */
const TRANSACTION_TIMEOUT_MS = 15_000;
/** Markers that take longer are waiting for a broker that has gone, and may be lost: only a fence would notice. */
const MARKER_PATIENCE_MS = 2000;
/** One to abort and one to commit. */
const MAX_REPAIRS = 2;
const MAX_SEQUENCE = 2 ** 31;
const CONCURRENT_RETRY_MS = { first: 3, most: 100 };

/** A consumer group's progress, to be committed with the records that it led to. */
export interface GroupOffset extends PartitionOffset {
  readonly groupId: string;
}

export interface WriterOptions {
  readonly survey: OpenTransactionSurvey;
  readonly bookmark: Bookmark;
  readonly lane?: string;
}

interface Producer extends Tenure {
  readonly sequences: Map<string, number>;
}

interface Takeover {
  readonly ids: ProducerIds;
  /** What earlier holders left open for want of a marker. */
  readonly left?: Leftovers;
  /** Absent where it is not known for sure. */
  readonly latest?: LatestTransaction;
}

/**
 * Writes under one transactional id. Nothing is ever sent twice: after any failure, a doubtful commit included, the
 * caller fences, reads what has been committed, and goes on from there.
 */
export class TransactionalWriter {
  readonly transactionalId: string;
  private readonly client: KafkaClient;
  private readonly survey: OpenTransactionSurvey;
  private readonly bookmark: Bookmark;
  private readonly lane: string;
  private producer: Producer | undefined;

  constructor(client: KafkaClient, transactionalId: string, { survey, bookmark, lane = 'write' }: WriterOptions) {
    this.client = client;
    this.transactionalId = transactionalId;
    this.survey = survey;
    this.bookmark = bookmark;
    this.lane = lane;
  }

  /**
   * Shuts out every earlier holder of the id, and waits until its last transaction is wholly committed or aborted. Only
   * what is read after this is sure to be current.
   */
  async fence(): Promise<void> {
    const { survey, bookmark, transactionalId } = this;
    this.producer = undefined;
    for (let repairs = 0; ; repairs++) {
      const { ids, left, latest } = await this.afterLastTransaction(() => this.takeOver());
      if (left === undefined) {
        this.producer = { ...ids, sequences: new Map(), committedEnds: new Map() };
        survey.tenures.set(transactionalId, this.producer);
        return;
      }
      if (repairs === MAX_REPAIRS) throw cannotRepair(left);
      if (repairs === 0) this.warnOf(left, latest?.state === 'CompleteCommit');
      await this.repair(ids, repairFor(left, bookmark, latest, survey.tenures.get(transactionalId)));
    }
  }

  /** Makes the records and the offset visible together, or neither. */
  async commit(outbox: Outbox, offset?: GroupOffset): Promise<void> {
    const { producer } = this;
    if (producer === undefined) throw new Error('a transaction needs a fence first, and again after a failure');
    if (outbox.queues.length === 0 && offset === undefined) return;
    this.producer = undefined;
    const ids = { producerId: producer.producerId, producerEpoch: producer.producerEpoch };

    await this.begin(ids, outbox.queues, offset?.groupId);
    const writing = produce(this.client, outbox, this.lane, this.transaction(producer));
    await allFinished<unknown>([writing, this.sendOffset(ids, offset)]);
    await this.end(ids, true);
    for (const [queue, end] of await writing) producer.committedEnds.set(nameOf(queue), end);
    this.producer = producer;
  }

  /** Taking the id over makes the coordinator forget how its last transaction ended, so the survey comes first. */
  private async takeOver(): Promise<Takeover> {
    const { survey, bookmark } = this;
    const latest = await latestTransaction(this.client, this.transactionalId, this.lane);
    if (latest === undefined) return { ids: await this.newEpoch() };
    if (latest.state === 'Ongoing') await this.newEpoch();
    if (latest.state === 'Ongoing' || latest.state.startsWith('Prepare')) {
      throw new KafkaError('CONCURRENT_TRANSACTIONS', `a transaction of ${this.transactionalId} has yet to end`);
    }
    const suspected = await survey.leftBy(latest, bookmark);
    const ids = await this.newEpoch();
    // Until now another holder could still write, and what looked left over may have been its work in hand.
    const left = suspected && (await survey.leftBy(ids, bookmark));
    const noneAbortedSince = ids.producerEpoch === latest.producerEpoch + 1;
    return { ids, left, latest: noneAbortedSince ? latest : undefined };
  }

  /** An open transaction is aborted by this, and the answer is then CONCURRENT_TRANSACTIONS. */
  private async newEpoch(): Promise<ProducerIds> {
    const answer = await this.call('initProducerId', { transactionTimeout: TRANSACTION_TIMEOUT_MS });
    this.check(answer.errorCode);
    return { producerId: Number(answer.producerId), producerEpoch: answer.producerEpoch };
  }

  private async repair(ids: ProducerIds, { partitions, groupId, commit }: Repair): Promise<void> {
    await this.begin(ids, partitions, groupId);
    await this.end(ids, commit);
  }

  private warnOf(left: Leftovers, committed: boolean): void {
    const message =
      `Kafka ended a transaction but left it open in ${describePlaces(left)} (KAFKA-20734); finishing it: ` +
      (committed ? 'nothing is lost or repeated' : 'nothing is lost, but its records may be repeated');
    this.client.troubles.warn(`lost markers ${committed}`, { transactionalId: this.transactionalId }, message);
  }

  private async begin(ids: ProducerIds, partitions: readonly TopicPartition[], groupId?: string): Promise<void> {
    // A partition that is away may lack its last marker, and aborting this transaction would then abort that one.
    await this.client.reachLeaders(partitions, this.lane);
    const add = () => allFinished([this.addPartitions(ids, partitions), this.addGroup(ids, groupId)]);
    await this.afterLastTransaction(add, MARKER_PATIENCE_MS);
  }

  private async end(ids: ProducerIds, commit: boolean): Promise<void> {
    await this.afterLastTransaction(async () => {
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

  private async sendOffset(ids: ProducerIds, offset: GroupOffset | undefined): Promise<void> {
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
      claim(queue, count) {
        const name = nameOf(queue);
        const sequence = sequences.get(name) ?? 0;
        sequences.set(name, (sequence + count) % MAX_SEQUENCE);
        return { producerId, producerEpoch, sequence };
      },
    };
  }

  /** A commit is answered before its markers are written, so the next request routinely has to wait a moment. */
  private async afterLastTransaction<T>(request: () => Promise<T>, patienceMs = TRANSACTION_TIMEOUT_MS): Promise<T> {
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

  private async call<A extends Api>(api: A, fields: object) {
    const { client, transactionalId } = this;
    const coordinator = await client.coordinator('transaction', transactionalId);
    return client.call(coordinator, this.lane, api, { ...fields, transactionalId });
  }

  private check(errorCode: number): void {
    check(errorCode, { transactionalId: this.transactionalId });
  }
}

function cannotRepair(left: Leftovers): KafkaError {
  return new KafkaError(
    'HANGING_TRANSACTION',
    `a transaction stays open in ${describePlaces(left)}; if this lasts, look for it with kafka-transactions.sh find-hanging`,
  );
}
