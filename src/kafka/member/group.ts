import type { Plan } from '../../topology/plan.ts';
import type { KafkaClient, TopicPartition } from '../client/client.ts';
import { brokerError, check, hasType } from '../client/errors.ts';
import { type Api, groupProtocol } from '../client/kafkajs.ts';
import { byTopic, type PartitionOffset } from '../client/offsets.ts';
import { partitionsOf } from '../client/topics.ts';
import { repeatEvery } from '../client/waiting.ts';
import { assign } from './assignment.ts';

/** A member hears of a rebalance by its next heartbeat, so this is how long one takes. */
const HEARTBEAT_MS = 500;
const REBALANCE_TIMEOUT_MS = 60_000;
const PARTITION_CHECK_MS = 5000;
const NO_DATA = Buffer.alloc(0);
const GENERATION_OVER = ['REBALANCE_IN_PROGRESS', 'ILLEGAL_GENERATION', 'UNKNOWN_MEMBER_ID'];

/**
 * Membership of the consumer group, which decides who works on which partition. Exactly-once does not rest on it: two
 * members that both believe they hold a partition fence each other.
 */
export class Group {
  private readonly client: KafkaClient;
  private readonly plan: Plan;
  private memberId = '';
  private generationId = -1;
  private generationOver = new AbortController();
  private beating: Promise<void> | undefined;
  /** What this member shared out, if it leads the group. */
  private led: { readonly topics: readonly string[]; readonly partitions: number } | undefined;

  constructor(client: KafkaClient, plan: Plan) {
    this.client = client;
    this.plan = plan;
  }

  /** `over` is aborted when the member has to give its partitions up and join again. */
  async join(): Promise<{ partitions: TopicPartition[]; over: AbortSignal }> {
    const { generationId, leaderId, memberId, members } = await this.requestJoin();
    this.led = undefined;
    const groupAssignment = leaderId === memberId ? await this.lead(members) : [];
    const answer = await this.call('syncGroup', { generationId, groupAssignment }, REBALANCE_TIMEOUT_MS);
    check(answer.errorCode);
    this.generationId = generationId;
    this.generationOver = new AbortController();
    const assignment = groupProtocol.MemberAssignment.decode(answer.memberAssignment)?.assignment ?? {};
    const partitions = Object.entries(assignment).flatMap(([topic, numbers]) =>
      numbers.map((partition) => ({ topic, partition })),
    );
    return { partitions, over: this.generationOver.signal };
  }

  /** Sends heartbeats until the signal is aborted, and, as the leader, looks out for added partitions. */
  async stay(signal: AbortSignal): Promise<void> {
    const { client } = this;
    const everyMs = Math.min(HEARTBEAT_MS, this.plan.kafka.sessionTimeoutMs / 3);
    const repeat = (intervalMs: number, doing: string, action: () => Promise<void>) =>
      repeatEvery(intervalMs, signal, () => client.retry(doing, action, signal));
    const beat = () =>
      this.confirm().catch((error) => (hasType(error, ...GENERATION_OVER) ? undefined : Promise.reject(error)));
    await Promise.all([
      repeat(everyMs, 'sending a heartbeat', beat),
      repeat(PARTITION_CHECK_MS, 'looking for new partitions', () => this.checkPartitions()),
    ]);
  }

  /** Throws unless the coordinator says that this member still holds its partitions. */
  confirm(): Promise<void> {
    this.beating ??= this.heartbeat().finally(() => {
      this.beating = undefined;
    });
    return this.beating;
  }

  /** Outside any transaction. The coordinator refuses it from a member that has been replaced. */
  async commit(offsets: readonly PartitionOffset[]): Promise<void> {
    const fields = { groupGenerationId: this.generationId, topics: byTopic(offsets) };
    const { responses } = await this.call('offsetCommit', fields, undefined, 'commit');
    for (const { topic, partitions } of responses) {
      for (const { errorCode } of partitions) check(errorCode, { topic, operation: 'Read' });
    }
  }

  /** Spares the others the wait for this member's session to end. */
  async leave(): Promise<void> {
    // A request to join may still be waiting on the group's own lane.
    if (this.memberId !== '') await this.call('leaveGroup', {}, undefined, 'control');
  }

  private async heartbeat(): Promise<void> {
    const { generationOver } = this;
    const fields = { groupGenerationId: this.generationId, groupInstanceId: null };
    const { errorCode } = await this.call('heartbeat', fields, this.plan.kafka.sessionTimeoutMs);
    if (errorCode === 0) return;
    const error = brokerError(errorCode);
    if (GENERATION_OVER.includes(error.type)) generationOver.abort();
    throw error;
  }

  private async requestJoin() {
    const { sessionTimeoutMs } = this.plan.kafka;
    const subscription = { version: 0, topics: [...this.plan.source.topics], userData: NO_DATA };
    const rebalanceTimeout = Math.max(REBALANCE_TIMEOUT_MS, sessionTimeoutMs);
    const fields = {
      sessionTimeout: sessionTimeoutMs,
      rebalanceTimeout,
      protocolType: 'consumer',
      groupProtocols: [{ name: 'driftgate', metadata: groupProtocol.MemberMetadata.encode(subscription) }],
    };
    for (;;) {
      const answer = await this.call('joinGroup', fields, rebalanceTimeout + 5000);
      if (answer.errorCode === 0) {
        this.memberId = answer.memberId;
        return answer;
      }
      const error = brokerError(answer.errorCode);
      if (error.type === 'MEMBER_ID_REQUIRED') this.memberId = answer.memberId;
      else if (error.type === 'UNKNOWN_MEMBER_ID' && this.memberId !== '') this.memberId = '';
      else throw error;
    }
  }

  private async lead(members: readonly { memberId: string; memberMetadata: Buffer }[]) {
    const subscriptions = members.map(({ memberId, memberMetadata }) => ({
      memberId,
      topics: groupProtocol.MemberMetadata.decode(memberMetadata)?.topics ?? [],
    }));
    const topics = [...new Set(subscriptions.flatMap((member) => member.topics))].sort();
    const partitions = await partitionsOf(this.client, topics);
    this.led = { topics, partitions: partitions.length };
    return [...assign(subscriptions, partitions)].map(([memberId, assigned]) => {
      const numbers = byTopic(assigned).map((group) => [group.topic, group.partitions.map((one) => one.partition)]);
      const assignment = { version: 0, assignment: Object.fromEntries(numbers), userData: NO_DATA };
      return { memberId, memberAssignment: groupProtocol.MemberAssignment.encode(assignment) };
    });
  }

  /** A leader that joins again makes the whole group rebalance. */
  private async checkPartitions(): Promise<void> {
    const { led, generationOver } = this;
    if (led === undefined) return;
    if ((await partitionsOf(this.client, led.topics)).length > led.partitions) generationOver.abort();
  }

  private async call<A extends Api>(api: A, fields: object, timeoutMs?: number, lane = 'group') {
    const { groupId } = this.plan.kafka;
    const coordinator = await this.client.coordinator('group', groupId);
    return this.client.call(coordinator, lane, api, { ...fields, groupId, memberId: this.memberId }, timeoutMs);
  }
}
