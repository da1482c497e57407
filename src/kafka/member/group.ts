import { createHash } from 'node:crypto';
import type { Plan } from '../../topology/plan.ts';
import type { KafkaClient, TopicPartition } from '../client/client.ts';
import { brokerError, check, hasType } from '../client/errors.ts';
import { type ControlApi, groupProtocol } from '../client/kafkajs.ts';
import { byTopic, type Commit, checkedInOrder, type GroupMember, offsetCommitRequest } from '../client/offsets.ts';
import { repeatEvery } from '../client/waiting.ts';
import { assign } from './assignment.ts';

/** A member hears of a rebalance by its next heartbeat, so this is how long one takes. */
const HEARTBEAT_MS = 500;
const REBALANCE_TIMEOUT_MS = 60_000;
const PARTITION_CHECK_MS = 5000;
const NO_DATA = Buffer.alloc(0);
const GENERATION_OVER = ['REBALANCE_IN_PROGRESS', 'ILLEGAL_GENERATION', 'UNKNOWN_MEMBER_ID', 'GROUP_ID_NOT_FOUND'];

export interface Subscription {
  readonly groupId: string;
  /** Asked at each join, and every few seconds. */
  topics(): readonly string[] | Promise<readonly string[]>;
  /** Shares out only partition 0 of each topic. */
  readonly wholeTopics?: boolean;
  /** Shown to whoever describes the group. */
  userData?(): Buffer;
}

/** By name, each topic's id and number of partitions. */
type TopicShapes = Map<string, { readonly id: string | undefined; readonly count: number }>;

/**
 * Membership of a consumer group, which decides who works on which partition. Two members that both believe they hold a
 * partition fence each other, so only shared transactions rest on it.
 */
export class Group {
  private readonly client: KafkaClient;
  private readonly plan: Plan;
  private readonly subscription: Subscription;
  private memberId = '';
  private generationId = -1;
  private generationOver = new AbortController();
  private beating: Promise<void> | undefined;
  /** What the present assignment was made for. The member joins again when either has changed. */
  private joinedWith: { readonly digest: Buffer; readonly userData: Buffer } = { digest: NO_DATA, userData: NO_DATA };
  private rebalancesAsked = 0;

  constructor(client: KafkaClient, plan: Plan, subscription: Subscription) {
    this.client = client;
    this.plan = plan;
    this.subscription = subscription;
  }

  /** As of the present generation. */
  get member(): GroupMember {
    const { memberId, generationId } = this;
    return { groupId: this.subscription.groupId, memberId, generationId, instanceId: this.plan.kafka.instanceId };
  }

  /** `over` is aborted when the member has to give its partitions up and join again. */
  async join(): Promise<{ partitions: TopicPartition[]; over: AbortSignal }> {
    const topics = [...(await this.subscription.topics())];
    const userData = this.subscription.userData?.() ?? NO_DATA;
    const seen = digestOf(topics, await this.shapesOf(topics));
    const { generationId, leaderId, memberId, members } = await this.requestJoin(topics, userData);
    const groupAssignment = leaderId === memberId ? await this.lead(members) : [];
    const answer = await this.call('syncGroup', { generationId, groupAssignment }, REBALANCE_TIMEOUT_MS);
    check(answer.errorCode);
    this.generationId = generationId;
    this.generationOver = new AbortController();
    const share = groupProtocol.MemberAssignment.decode(answer.memberAssignment);
    // A leader of the first release does not say what it saw.
    this.joinedWith = { digest: share?.userData?.length ? share.userData : seen, userData };
    // A static member that comes back is given its old share, whatever it now subscribes to.
    const partitions = Object.entries(share?.assignment ?? {})
      .filter(([topic]) => topics.includes(topic))
      .flatMap(([topic, numbers]) => numbers.map((partition) => ({ topic, partition })));
    return { partitions, over: this.generationOver.signal };
  }

  /** Sends heartbeats until the signal is aborted, and looks out for changes in the topics. */
  async stay(signal: AbortSignal): Promise<void> {
    const { client } = this;
    const everyMs = () => Math.min(client.quota.spaced(HEARTBEAT_MS), this.plan.kafka.sessionTimeoutMs / 3);
    const repeat = (intervalMs: () => number, doing: string, action: () => Promise<void>) =>
      repeatEvery(intervalMs, signal, () => client.retry(doing, action, signal));
    const beat = () =>
      this.confirm().catch((error) => (hasType(error, ...GENERATION_OVER) ? undefined : Promise.reject(error)));
    await Promise.all([
      repeat(everyMs, 'sending a heartbeat', beat),
      repeat(
        () => client.quota.spaced(PARTITION_CHECK_MS),
        'looking for new partitions',
        () => this.checkTopics(),
      ),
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
  async commit(offsets: readonly Commit[]): Promise<void> {
    const { client, member: by } = this;
    const coordinator = await client.coordinator('group', by.groupId);
    checkedInOrder(offsets, await client.send(coordinator, 'commit', offsetCommitRequest(by, offsets)));
  }

  /** Spares the others the wait for this member's session to end. A static member keeps its place (KIP-345). */
  async leave(): Promise<void> {
    if (this.memberId === '' || this.plan.kafka.instanceId !== undefined) return;
    // A request to join may still be waiting on the group's own lane.
    await this.call('leaveGroup', {}, undefined, 'control');
  }

  private async heartbeat(): Promise<void> {
    const { generationOver } = this;
    const fields = { groupGenerationId: this.generationId };
    const { errorCode } = await this.call('heartbeat', fields, this.plan.kafka.sessionTimeoutMs);
    if (errorCode === 0) return;
    const error = brokerError(errorCode);
    if (GENERATION_OVER.includes(error.type)) generationOver.abort();
    throw error;
  }

  private async requestJoin(topics: string[], userData: Buffer) {
    const { sessionTimeoutMs } = this.plan.kafka;
    const protocol = (name: string) => ({
      name,
      metadata: groupProtocol.MemberMetadata.encode({ version: 0, topics, userData }),
    });
    const rebalanceTimeout = Math.max(REBALANCE_TIMEOUT_MS, sessionTimeoutMs);
    // A follower's join starts a rebalance only if it differs from its last. The second protocol is never chosen.
    const second = this.rebalancesAsked === 0 ? [] : [protocol(`rebalance-${this.rebalancesAsked}`)];
    const fields = {
      sessionTimeout: sessionTimeoutMs,
      rebalanceTimeout,
      protocolType: 'consumer',
      groupProtocols: [protocol('driftgate'), ...second],
    };
    for (;;) {
      const answer = await this.call('joinGroup', fields, rebalanceTimeout + 5000);
      if (answer.errorCode === 0) {
        this.memberId = answer.memberId;
        return answer;
      }
      const error = brokerError(answer.errorCode);
      const isForgotten = hasType(error, 'UNKNOWN_MEMBER_ID', 'GROUP_ID_NOT_FOUND') && this.memberId !== '';
      if (error.type === 'MEMBER_ID_REQUIRED') this.memberId = answer.memberId;
      else if (isForgotten) this.memberId = '';
      else throw error;
    }
  }

  private async lead(members: readonly { memberId: string; memberMetadata: Buffer }[]) {
    const subscriptions = members.map(({ memberId, memberMetadata }) => ({
      memberId,
      topics: groupProtocol.MemberMetadata.decode(memberMetadata)?.topics ?? [],
    }));
    const topics = [...new Set(subscriptions.flatMap((member) => member.topics))].sort();
    const shapes = await this.shapesOf(topics);
    const partitions = topics.flatMap((topic) =>
      Array.from({ length: shapes.get(topic)?.count ?? 0 }, (_, partition) => ({ topic, partition })),
    );
    const shares = assign(subscriptions, partitions);
    return subscriptions.map(({ memberId, topics: wanted }) => {
      const share = byTopic(shares.get(memberId) ?? []);
      const numbers = share.map((group) => [group.topic, group.partitions.map((one) => one.partition)]);
      const assignment = { version: 0, assignment: Object.fromEntries(numbers), userData: digestOf(wanted, shapes) };
      return { memberId, memberAssignment: groupProtocol.MemberAssignment.encode(assignment) };
    });
  }

  /** Every member looks, since a static leader that has restarted does not know that it leads. */
  private async checkTopics(): Promise<void> {
    const { joinedWith, generationOver, subscription } = this;
    const topics = await subscription.topics();
    const isSame = digestOf(topics, await this.shapesOf(topics)).equals(joinedWith.digest);
    if (generationOver.signal.aborted) return;
    if (isSame && (subscription.userData?.() ?? NO_DATA).equals(joinedWith.userData)) return;
    this.rebalancesAsked++;
    generationOver.abort();
  }

  /** One that does not exist has no partitions. */
  private async shapesOf(topics: readonly string[]): Promise<TopicShapes> {
    const shapes: TopicShapes = new Map();
    for (const [topic, { errorCode, id, leaders }] of (await this.client.metadata(topics)).topics) {
      const error = errorCode === 0 ? undefined : brokerError(errorCode, { topic, operation: 'Describe' });
      if (error !== undefined && error.type !== 'UNKNOWN_TOPIC_OR_PARTITION') throw error;
      shapes.set(topic, { id, count: this.subscription.wholeTopics ? Math.min(leaders.length, 1) : leaders.length });
    }
    return shapes;
  }

  private async call<A extends ControlApi>(api: A, fields: object, timeoutMs?: number, lane = 'group') {
    const { groupId } = this.subscription;
    const member = { groupId, memberId: this.memberId, groupInstanceId: this.plan.kafka.instanceId ?? null };
    const coordinator = await this.client.coordinator('group', groupId);
    return this.client.call(coordinator, lane, api, { ...fields, ...member }, timeoutMs);
  }
}

function digestOf(topics: readonly string[], shapes: TopicShapes): Buffer {
  const described = topics.toSorted().map((topic) => [topic, shapes.get(topic)?.id, shapes.get(topic)?.count]);
  return createHash('sha256').update(JSON.stringify(described)).digest();
}
