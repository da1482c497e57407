import { Engine } from '../pipeline/engine.ts';
import { type Logger, OperatorError, type SchemaRegistry } from '../pipeline/services.ts';
import type { MemberStatus } from '../pipeline/status.ts';
import type { Plan } from '../topology/plan.ts';
import { KafkaClient } from './client/client.ts';
import { partitionsOf } from './client/topics.ts';
import { pause } from './client/waiting.ts';
import { Destinations } from './destinations.ts';
import { Budget } from './member/budget.ts';
import { Fetcher } from './member/fetcher.ts';
import { Group } from './member/group.ts';
import { GroupHistory } from './member/group-history.ts';
import { Membership } from './member/membership.ts';
import { Progress } from './member/progress.ts';
import { StartMemory } from './member/start-offset.ts';
import { presentEnds } from './member/until-end.ts';
import type { Workplace } from './member/workplace.ts';
import { reportOf } from './member-report.ts';
import { driftTopic, ensureTopics, quarantineTopic, schemaLogTopic } from './own-topics.ts';
import { applyRetention } from './quarantine-retention.ts';
import { missingRequests } from './requirements.ts';
import { kafkaServices } from './services.ts';
import { sourceTopics } from './source-topics.ts';
import { checkStart } from './start-checks.ts';
import { OpenTransactionSurvey } from './transactions/survey.ts';

/** Of all partitions together, encoded and not yet committed. */
const MAX_OUTPUT_BYTES = 28 * 1024 * 1024;
/** How long a member that is told to stop may take to finish starting. */
const START_GRACE_MS = 3000;
const SOURCE_LOOKS = { count: 5, everyMs: 300 };

export interface MemberOptions {
  readonly logger: Logger;
  readonly registry?: SchemaRegistry & { waitingFor?(): string[]; subjectVersions?(): number };
  /** Stops once the group has committed the records that were present at the start. */
  readonly untilEnd?: boolean;
  /** Drains: the commits under way end, and the member leaves its group. */
  readonly signal?: AbortSignal;
}

export interface Member {
  readonly status: MemberStatus;
  /** Rejects with an `OperatorError` for what the operator has to fix. An outage is waited out. */
  readonly done: Promise<void>;
}

/** Checks the cluster, reads the schema log, and then runs as a member of the topology's consumer group. */
export async function startMember(plan: Plan, options: MemberOptions): Promise<Member> {
  const { logger, registry, signal } = options;
  const client = await KafkaClient.connect(plan.kafka, logger, Number.POSITIVE_INFINITY);
  // The steps of starting wait through an outage too, and a signal has to end that.
  let givingUp: NodeJS.Timeout | undefined;
  const giveUp = () => {
    givingUp = setTimeout(() => client.close(), START_GRACE_MS);
  };
  if (signal?.aborted) giveUp();
  signal?.addEventListener('abort', giveUp);
  try {
    await checkStart(client, plan);
    await prepareTopics(client, plan);
    const ends = options.untilEnd ? await client.retry('finding the end', () => presentEnds(client, plan)) : undefined;
    const place = await openWorkplace(client, plan, registry);
    const membership = new Membership(place);
    if (signal?.aborted) membership.stop();
    signal?.addEventListener('abort', membership.stop);
    const done = membership.run(ends).finally(() => signal?.removeEventListener('abort', membership.stop));
    return { status: statusOf(place, membership, registry), done };
  } catch (error) {
    const interrupted = client.closed;
    client.close();
    throw interrupted ? new OperatorError('stopped while waiting for Kafka', { cause: error }) : error;
  } finally {
    clearTimeout(givingUp);
    signal?.removeEventListener('abort', giveUp);
  }
}

/** Whatever can be refused without a trace comes before the first topic is created. */
async function prepareTopics(client: KafkaClient, plan: Plan): Promise<void> {
  const [lack] = await client.retry('asking for request versions', () => missingRequests(client, plan.kafka));
  if (lack !== undefined) client.tolerate(lack);
  const missing = await client.retry('looking up the source', () => missingSource(client, plan));
  if (missing !== undefined) {
    throw new OperatorError(`the source topic ${missing} does not exist: create it, or correct source.topics`);
  }
  await ensureTopics(client, plan, [schemaLogTopic(plan), driftTopic(plan), quarantineTopic(plan)]);
  await applyRetention(client, plan);
}

/** It looks more than once, since a broker hears of a new topic a moment after its creator does. */
async function missingSource(client: KafkaClient, { source }: Plan): Promise<string | undefined> {
  for (let look = 1; ; look++) {
    const present = new Set((await partitionsOf(client, source.topics)).map(({ topic }) => topic));
    const missing = source.topics.find((topic) => !present.has(topic));
    if (missing === undefined || look === SOURCE_LOOKS.count) return missing;
    await pause(SOURCE_LOOKS.everyMs);
  }
}

async function openWorkplace(
  client: KafkaClient,
  plan: Plan,
  registry: SchemaRegistry | undefined,
): Promise<Workplace> {
  const services = kafkaServices(client, plan, registry);
  await services.schemaLog.ensureFit();
  const { groupId } = plan.kafka;
  const history = new GroupHistory(services.schemaLog, groupId);
  const engine = await Engine.open(plan, { ...services, schemaLog: history.log });
  if (await history.begin()) await engine.refresh();
  const topics = () => sourceTopics(client, plan);
  const present = await client.retry('looking up the source', topics);
  if (present.length === 0) client.logger.warn({}, 'no topic matches source.pattern yet; it has to match a whole name');
  const destinations = new Destinations(client, plan, engine.catalog);
  const quarantine = await client.retry(`checking ${plan.topics.quarantine}`, () => destinations.prepare());
  if (quarantine.needsKey || (Number.isFinite(quarantine.retentionMs) && plan.quarantineRetentionMs === undefined)) {
    const { topic } = quarantine;
    client.logger.warn({ topic }, `${topic} can lose records: set its cleanup.policy to delete and retention.ms to -1`);
  }
  const writtenTopics = async () => {
    // The partition's last holder may have written a type that this member has yet to hear of.
    await engine.refresh();
    return [plan.topics.quarantine, ...engine.catalog.topics()];
  };
  return {
    plan,
    client,
    engine,
    destinations,
    group: new Group(client, plan, { groupId, topics, userData: () => reportOf(engine) }),
    history,
    refreshHistory: () => engine.refresh(),
    // A topic that the pattern finds after the group's first start is new, and none of its records is to be skipped.
    starts: new StartMemory(present.filter((topic) => plan.source.topics.includes(topic) || history.mayStart(topic))),
    fetcher: new Fetcher(client),
    survey: new OpenTransactionSurvey(client, writtenTopics),
    outputBudget: new Budget(MAX_OUTPUT_BYTES),
    progress: new Progress(),
  };
}

function statusOf(place: Workplace, membership: Membership, registry: MemberOptions['registry']): MemberStatus {
  const { client, engine, progress } = place;
  const partitions = () => membership.workers.map((worker) => worker.status());
  return {
    tally: progress.tally,
    catalog: engine.catalog,
    get overruled() {
      return engine.declarer.isSuperseded;
    },
    get subjectVersions() {
      return registry?.subjectVersions?.() ?? 0;
    },
    get missedRecords() {
      return progress.missedRecords;
    },
    offsetResets: progress.offsetResets,
    throttledSeconds: client.quota.throttledSeconds,
    partitions,
    waitingFor: () => [
      ...(membership.joining ? ['the group to assign partitions'] : []),
      ...client.troubles.messages(),
      ...client.quota.waitingFor(partitions()),
      ...(registry?.waitingFor?.() ?? []),
    ],
    onTransaction: (listener) => void progress.listeners.push(listener),
  };
}
