import { parseEntry } from '../drift/parse-entry.ts';
import { TYPE_HEADER } from '../pipeline/header-names.ts';
import { OperatorError } from '../pipeline/services.ts';
import type { Plan } from '../topology/plan.ts';
import { counted } from '../topology/printable.ts';
import { isSource } from '../topology/sources.ts';
import type { StoredRecord } from '../transport/transport.ts';
import type { KafkaClient } from './client/client.ts';
import { hasType } from './client/errors.ts';
import { type DescribedGroup, describeGroup } from './client/groups.ts';
import { committedOffsets, listOffsets } from './client/offsets.ts';
import { visiblePartitionsOf } from './client/topics.ts';
import { pause } from './client/waiting.ts';
import { parseGroupEntry } from './member/group-history.ts';
import { matchingTopics } from './own-topics.ts';
import { readPartition } from './reader.ts';
import { headerText } from './records/headers.ts';
import { KafkaSchemaLog } from './schema-log.ts';
import { findSpans } from './tools/read.ts';

/** A group that rebalances does not tell what its members read. As a rule that takes under a second. */
const REBALANCE = { looks: 20, everyMs: 150 };
const MAX_TOPICS_SEARCHED = 50;

/** Throws an OperatorError where starting the topology would harm what is stored, or another topology. It writes nothing. */
export async function checkStart(client: KafkaClient, plan: Plan): Promise<void> {
  const entries = await new KafkaSchemaLog(client, plan).read();
  if (entries.length === 0) return client.retry('looking for earlier runs', () => refuseLostLog(client, plan));
  // By group, the topics that it has ever read. The first release noted none, and its usual group has the topology's name.
  const usual = plan.topics.schemaLog === `${plan.name}.schemas` ? [plan.name] : [];
  const groups = new Map([plan.kafka.groupId, ...usual].map((groupId) => [groupId, new Set<string>()]));
  for (const { groupId, read } of entries.flatMap((text) => parseGroupEntry(text) ?? [])) {
    groups.set(groupId, new Set([...(groups.get(groupId) ?? []), ...read.map(({ topic }) => topic)]));
  }
  for (const [groupId, noted] of groups) {
    await client.retry(`describing group ${groupId}`, () => refuseNamesake(client, plan, groupId, [...noted]));
  }
}

/** Members that share one source topic with this one are taken for the same topology, in the middle of a change. */
async function refuseNamesake(client: KafkaClient, plan: Plan, groupId: string, noted: string[]): Promise<void> {
  const isOurs = (topic: string) => isSource(plan, topic);
  const group = await describeSettled(client, groupId, noted.length > 0 && noted.every(isOurs) ? 1 : REBALANCE.looks);
  if (group === undefined || !(group.isRebalancing || group.protocol === 'driftgate')) return;
  const topics = group.isRebalancing ? noted : [...new Set(group.members.flatMap((member) => member.topics))];
  if (topics.length === 0 || topics.some(isOurs)) return;
  throw new OperatorError(
    `another topology named ${plan.name} is running: group ${groupId} has ${counted(group.members.length, 'member')}, ` +
      `reading ${topics.join(', ')}. This one would take over its schemas and topics; give it another name, or stop those members first`,
  );
}

/** Undefined where the group may not be looked at. */
async function describeSettled(
  client: KafkaClient,
  groupId: string,
  looks: number,
): Promise<DescribedGroup | undefined> {
  for (let look = 1; ; look++) {
    const group = await describeGroup(client, groupId).catch(unlessForbidden);
    if (!group?.isRebalancing || look === looks) return group;
    await pause(REBALANCE.everyMs);
  }
}

/** `plan` and replay need no right to a group. */
function unlessForbidden(error: unknown): undefined {
  if (!hasType(error, 'GROUP_AUTHORIZATION_FAILED', 'UNSUPPORTED_VERSION')) throw error;
}

async function refuseLostLog(client: KafkaClient, plan: Plan): Promise<void> {
  const evidence = plan.relearn ? undefined : await findEarlierRun(client, plan);
  // Another member may have started since the first look. It writes the log before anything else.
  if (evidence === undefined || (await hasHadRecords(client, plan.topics.schemaLog))) return;
  throw new OperatorError(
    `the schema log ${plan.topics.schemaLog} has been deleted: it is missing or empty, though ${evidence}. A new one ` +
      'would give the stored versions other meanings. Restore the topic from a copy; or, to learn every schema again, ' +
      'stop the members, give the outputs new topics, and run once with --relearn',
  );
}

async function findEarlierRun(client: KafkaClient, plan: Plan): Promise<string | undefined> {
  const { name, topics, kafka } = plan;
  // A drift topic with another name may be shared with other topologies.
  const hasDrifted = topics.drift.startsWith(`${name}.`) && (await hasHadRecords(client, topics.drift));
  if (!hasDrifted && !(await hasOffsets(client, plan))) return undefined;
  const firsts = await firstRecords(client, plan);
  // An operator who has set drift.log to a new topic, and has kept the old one, means to learn the schemas again.
  const isEntry = ({ value }: StoredRecord) => parseEntry(String(value))?.kind === 'topology';
  if (topics.schemaLog !== `${name}.schemas` && [...firsts.values()].some(isEntry)) return undefined;
  if (hasDrifted) return `${topics.drift} has events of earlier runs`;
  const output = [...firsts].find(([, { headers }]) => headerText(headers, TYPE_HEADER) !== undefined);
  return output && `group ${kafka.groupId} has offsets, and ${output[0]} has outputs`;
}

/** Retention does not take a partition's end back. */
async function hasHadRecords(client: KafkaClient, topic: string): Promise<boolean> {
  const ends = await listOffsets(client, await visiblePartitionsOf(client, [topic]), 'latest');
  return ends.some((end) => end > 0);
}

async function hasOffsets(client: KafkaClient, plan: Plan): Promise<boolean> {
  const partitions = await visiblePartitionsOf(client, await matchingTopics(client, plan));
  if (partitions.length === 0) return false;
  const offsets = await committedOffsets(client, plan.kafka.groupId, partitions, { stable: false }).catch(
    unlessForbidden,
  );
  return offsets?.some((offset) => offset !== undefined) === true;
}

/** One record of each topic that is named after the topology, and is not its source. */
async function firstRecords(client: KafkaClient, plan: Plan): Promise<Map<string, StoredRecord>> {
  const all = [...(await client.metadata('all')).topics];
  const ours = all.filter(([topic]) => topic.startsWith(`${plan.name}.`) && !isSource(plan, topic));
  const firsts = new Map<string, StoredRecord>();
  // A schema log has one partition, so those come first.
  for (const [topic] of ours
    .sort(([, a], [, b]) => a.leaders.length - b.leaders.length)
    .slice(0, MAX_TOPICS_SEARCHED)) {
    const span = (await findSpans(client, topic, 'beginning')).find(({ from, to }) => to > from);
    if (span === undefined) continue;
    for await (const [record] of readPartition(client, span, { ...span, maxBytes: 1 })) {
      firsts.set(topic, record);
      break;
    }
  }
  return firsts;
}
