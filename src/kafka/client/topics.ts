import type { KafkaClient, TopicPartition } from './client.ts';
import { brokerError, check, errorType, KafkaError } from './errors.ts';
import { protocolOf } from './kafkajs.ts';
import { listOffsets } from './offsets.ts';

const TOPIC_RESOURCE = 2;
const SET_ON_TOPIC = 1;
const CREATE_TIMEOUT_MS = 20_000;

const CONFIG_NAMES = [
  'cleanup.policy',
  'max.message.bytes',
  'message.timestamp.after.max.ms',
  'message.timestamp.before.max.ms',
  'message.timestamp.difference.max.ms',
  'message.timestamp.type',
  'retention.bytes',
  'retention.ms',
] as const;

type ConfigName = (typeof CONFIG_NAMES)[number];

export interface TopicConfig {
  readonly values: Partial<Record<ConfigName, string>>;
  /** Those that are set on the topic itself, and not by the broker. */
  readonly own: ReadonlySet<string>;
}

export interface NewTopic {
  readonly topic: string;
  /** The broker's default, if absent. */
  readonly partitions?: number;
  readonly config?: Readonly<Record<string, string>>;
}

/** A topic's number of partitions: 0 where it does not exist, and the error where it may not be looked at. */
export async function lookUpTopics(client: KafkaClient, topics: readonly string[]) {
  const found = new Map<string, number | KafkaError>();
  for (const [topic, { errorCode, leaders }] of (await client.metadata(topics)).topics) {
    const error = errorCode === 0 ? undefined : brokerError(errorCode, { topic, operation: 'Describe' });
    if (error === undefined || error.type === 'UNKNOWN_TOPIC_OR_PARTITION') found.set(topic, leaders.length);
    else if (error.type === 'TOPIC_AUTHORIZATION_FAILED' || error.type === 'INVALID_TOPIC_EXCEPTION')
      found.set(topic, error);
    else throw error;
  }
  return found;
}

/** Every partition of the topics. One that does not exist has none. */
export async function partitionsOf(client: KafkaClient, topics: readonly string[]): Promise<TopicPartition[]> {
  const found = await lookUpTopics(client, topics);
  return topics.flatMap((topic) => {
    const count = found.get(topic) ?? 0;
    if (count instanceof KafkaError) throw count;
    return numbered(topic, count);
  });
}

/** As `partitionsOf`, but a topic that may not be looked at has none either. */
export async function visiblePartitionsOf(client: KafkaClient, topics: readonly string[]): Promise<TopicPartition[]> {
  const found = [...(await lookUpTopics(client, topics))];
  return found.flatMap(([topic, count]) => (count instanceof KafkaError ? [] : numbered(topic, count)));
}

function numbered(topic: string, count: number): TopicPartition[] {
  return Array.from({ length: count }, (_, partition) => ({ topic, partition }));
}

/** A topic whose settings this client may not read is left out. */
export async function describeConfigs(
  client: KafkaClient,
  topics: readonly string[],
): Promise<Map<string, TopicConfig>> {
  const configs = new Map<string, TopicConfig>();
  if (topics.length === 0) return configs;
  const resources = topics.map((name) => ({ type: TOPIC_RESOURCE, name, configNames: CONFIG_NAMES }));
  const answer = await client.onAnyBroker((address) =>
    client.call(address, 'control', 'describeConfigs', { resources }),
  );
  for (const { resourceName: topic, errorCode, configEntries } of answer.resources) {
    if (errorCode !== 0 && errorType(errorCode) === 'TOPIC_AUTHORIZATION_FAILED') continue;
    check(errorCode, { topic, operation: 'DescribeConfigs' });
    const own = configEntries.filter((entry) => entry.configSource === SET_ON_TOPIC);
    configs.set(topic, {
      values: Object.fromEntries(configEntries.map((entry) => [entry.configName, entry.configValue])),
      own: new Set(own.map((entry) => entry.configName)),
    });
  }
  return configs;
}

/** Too few brokers for the replication factor is not among them: that is an outage. */
const CREATION_REFUSALS = [
  'TOPIC_AUTHORIZATION_FAILED',
  'CLUSTER_AUTHORIZATION_FAILED',
  'POLICY_VIOLATION',
  'INVALID_TOPIC_EXCEPTION',
  'INVALID_PARTITIONS',
  'INVALID_CONFIG',
  'INVALID_REQUEST',
];

/**
 * Creates those that do not exist, with the broker's replication factor, and waits until their leaders serve.
 * @returns the lasting refusals, by topic
 */
export async function createTopics(client: KafkaClient, topics: readonly NewTopic[]): Promise<Map<string, KafkaError>> {
  const refusals = new Map<string, KafkaError>();
  if (topics.length === 0) return refusals;
  const doing = `creating ${topics[0].topic}${topics.length > 1 ? ' and others' : ''}`;
  await client.retry(doing, async () => {
    for (const { topic, errorCode, errorMessage } of await requestCreation(client, topics)) {
      if (errorCode === 0 || errorType(errorCode) === 'TOPIC_ALREADY_EXISTS') continue;
      const error = brokerError(errorCode, { topic, operation: 'Create' }, errorMessage);
      if (!CREATION_REFUSALS.includes(error.type)) throw error;
      refusals.set(topic, error);
    }
  });
  const created = topics.map(({ topic }) => topic).filter((topic) => !refusals.has(topic));
  await client.retry(doing, async () => {
    const partitions = await partitionsOf(client, created);
    const seen = new Set(partitions.map(({ topic }) => topic));
    if (seen.size < created.length)
      throw new KafkaError('UNKNOWN_TOPIC_OR_PARTITION', 'not every broker knows of it yet');
    await listOffsets(client, partitions, 'latest');
  });
  return refusals;
}

/** Whether a topic cannot be created because another differs from it only in `.` and `_`. */
export async function collidesWithAnother(client: KafkaClient, topic: string): Promise<boolean> {
  const [{ errorCode, errorMessage }] = await requestCreation(client, [{ topic }], true);
  return errorCode !== 0 && errorType(errorCode) === 'INVALID_TOPIC_EXCEPTION' && /collides/.test(errorMessage ?? '');
}

async function requestCreation(client: KafkaClient, topics: readonly NewTopic[], validateOnly = false) {
  const { request, response } = protocolOf('createTopics', {
    validateOnly,
    timeout: CREATE_TIMEOUT_MS,
    topics: topics.map(({ topic, partitions, config = {} }) => ({
      topic,
      numPartitions: partitions,
      configEntries: Object.entries(config).map(([name, value]) => ({ name, value })),
    })),
  });
  const { controller } = await client.metadata([]);
  if (controller === undefined) throw new KafkaError('NOT_CONTROLLER', 'the cluster has no controller');
  // Version 4 has the bytes of version 3, and lets the broker choose the replication factor.
  const body = [(await request.encode()).buffer];
  const { bytes } = await client.send(controller, 'admin', { apiKey: request.apiKey, apiVersion: 4, body });
  return (await response.decode(bytes)).topicErrors;
}
