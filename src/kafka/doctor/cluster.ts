// Checks a cluster against a topology. Every request here either reads, or is refused before it changes anything.
import type { Logger } from '../../pipeline/services.ts';
import type { Plan } from '../../topology/plan.ts';
import { KafkaClient } from '../client/client.ts';
import { brokerError, hasType } from '../client/errors.ts';
import { brokerConfig } from '../client/topics.ts';
import { missingRequests } from '../requirements.ts';
import { sourceTopics } from '../source-topics.ts';
import { TRANSACTION_TIMEOUT_MS } from '../transactions/coordinator.ts';
import { hasSuspectBroker } from '../transactions/suspect-brokers.ts';
import { ASK, examine, type Finding, fail, ok, unknown, type Verdict, warn } from './finding.ts';
import { examineTopics } from './topics.ts';

/** A coordinator that has never been used takes a few seconds to load. */
const PATIENCE_MS = 15_000;
const BROKER_SETTINGS = [
  'group.max.session.timeout.ms',
  'group.min.session.timeout.ms',
  'offsets.retention.minutes',
  'replica.selector.class',
  'transaction.max.timeout.ms',
];

type Settings = ReadonlyMap<string, string>;

export async function examineCluster(plan: Plan, logger: Logger): Promise<Finding[]> {
  let client: KafkaClient | undefined;
  try {
    const connection = await examine('connection', async () => {
      client = await KafkaClient.connect(plan.kafka, logger, PATIENCE_MS);
      return describeConnection(client);
    });
    return client === undefined ? connection : [...connection, ...(await examineWith(client, plan))];
  } finally {
    client?.close();
  }
}

async function examineWith(client: KafkaClient, plan: Plan): Promise<Finding[]> {
  const { groupId, delivery, rack } = plan.kafka;
  const check = (subject: string, action: () => Promise<Verdict | Verdict[]>) =>
    examine(subject, () => client.retry(`checking the ${subject}`, action));
  const settings = await client.retry('reading settings', () => brokerConfig(client, BROKER_SETTINGS));
  const findings = [
    ...(await check('request versions', () => checkRequests(client, plan))),
    ...(await examineTopics(client, plan)),
    ...(await check(`group ${groupId}`, () => checkGroup(client, plan, settings))),
  ];
  if (delivery === 'exactly-once') {
    findings.push(...(await check('transactional ids', () => checkTransactionalIds(client, plan))));
    findings.push(...(await check('transactions', () => checkTransactions(client, plan, settings))));
  }
  if (rack !== undefined) findings.push({ subject: `rack ${rack}`, ...checkRack(settings) });
  return findings;
}

async function describeConnection(client: KafkaClient): Promise<Verdict[]> {
  const { brokers } = await client.retry('listing the brokers', () => client.metadata([]));
  const reach = (address: string) =>
    client.reach([address], 'control').then(
      () => [],
      (error: Error) => fail(`${client.explain(error)?.message ?? error.message}; ${ASK} for a way to every broker`),
    );
  const failures = (await Promise.all([...brokers.values()].map(reach))).flat();
  return failures.length > 0 ? failures : [ok(`reached ${[...brokers.values()].join(', ')}`)];
}

async function checkRequests(client: KafkaClient, plan: Plan): Promise<Verdict[]> {
  const missing = await missingRequests(client, plan.kafka);
  if (missing.length === 0) return [ok('the cluster has every request that this topology needs')];
  return missing.map(({ message, wayOut }) => fail(`${message}: ${wayOut}`));
}

/** A heartbeat needs the right to read the group, and from a member that does not exist it changes nothing. */
async function checkGroup(client: KafkaClient, { kafka }: Plan, settings: Settings): Promise<Verdict[]> {
  const { groupId, sessionTimeoutMs } = kafka;
  const fields = { groupId, groupGenerationId: 0, memberId: 'doctor', groupInstanceId: null };
  const { errorCode } = await client.call(await client.coordinator('group', groupId), 'control', 'heartbeat', fields);
  const error = brokerError(errorCode);
  if (errorCode !== 0 && !hasType(error, 'UNKNOWN_MEMBER_ID', 'GROUP_ID_NOT_FOUND', 'ILLEGAL_GENERATION')) throw error;

  const [least, most] = ['min', 'max'].map((end) => Number(settings.get(`group.${end}.session.timeout.ms`)));
  if (sessionTimeoutMs < least || sessionTimeoutMs > most) {
    return [fail(`the brokers take sessions of ${least} to ${most} ms: change kafka.sessionTimeoutMs`)];
  }
  const minutes = settings.get('offsets.retention.minutes');
  return [ok(`may be joined${minutes ? `; its offsets expire ${minutes} minutes after its last member leaves` : ''}`)];
}

/** A broker checks the right to an id before it refuses a timeout that is not positive. The ids are no member's. */
async function checkTransactionalIds(client: KafkaClient, plan: Plan): Promise<Verdict> {
  const { groupId } = plan.kafka;
  const [topic = 'source'] = await sourceTopics(client, plan);
  for (const transactionalId of [`${groupId}/${topic}/doctor`, `${plan.topics.replayed}/doctor`]) {
    const address = await client.coordinator('transaction', transactionalId);
    const fields = { transactionalId, transactionTimeout: -1 };
    const { errorCode } = await client.call(address, 'control', 'initProducerId', fields);
    const error = brokerError(errorCode, {
      transactionalId: `${transactionalId.replace(/\/?doctor$/, '')}* (a prefix)`,
    });
    if (errorCode !== 0 && !hasType(error, 'INVALID_TRANSACTION_TIMEOUT')) throw error;
  }
  return ok(`those of members and of replay may be used`);
}

async function checkTransactions(client: KafkaClient, plan: Plan, settings: Settings): Promise<Verdict[]> {
  const name = 'transaction.max.timeout.ms';
  const [limit, needed] = [settings.get(name), TRANSACTION_TIMEOUT_MS];
  const verdicts: Verdict[] = [];
  if (limit === undefined) verdicts.push(unknown(`${name} may not be read; ${ASK} whether it is ${needed} or more`));
  else if (Number(limit) < needed) verdicts.push(fail(`${name} is ${limit}; ${ASK} to raise it to ${needed}`));
  else verdicts.push(ok(`${name} is ${limit}, and ${needed} is needed`));

  if (plan.kafka.markerRepair === 'never' && (await hasSuspectBroker(client))) {
    verdicts.push(warn(`kafka.markerRepair is never; ${ASK} whether the brokers have the fix for KAFKA-20734`));
  }
  return verdicts;
}

function checkRack(settings: Settings): Verdict {
  const name = 'replica.selector.class';
  if (!settings.has(name)) return unknown(`${name} may not be read; ${ASK} whether it is set`);
  if (settings.get(name)) return ok(`the brokers choose replicas with ${settings.get(name)}`);
  return warn(`every fetch will go to a leader; ${ASK} to set ${name} to RackAwareReplicaSelector`);
}
