import type { Catalog } from '../drift/catalog.ts';
import type { Output } from '../pipeline/records.ts';
import { OperatorError } from '../pipeline/services.ts';
import type { Plan } from '../topology/plan.ts';
import type { KafkaClient } from './client/client.ts';
import { KafkaError } from './client/errors.ts';
import { largestBatch } from './client/produce.ts';
import { createTopics, describeConfigs, lookUpTopics, type NewTopic, type TopicConfig } from './client/topics.ts';
import { Turns } from './client/waiting.ts';
import {
  ensureTopics,
  expires,
  isCompacted,
  newOutputTopic,
  quarantineTopic,
  sourceShape,
  topicRefusal,
} from './own-topics.ts';
import { DEFAULT_BATCH_BYTES } from './records/outbox.ts';

/** How soon a changed setting, an added partition or a fixed ACL is noticed. */
const REFRESH_MS = 30_000;

/** What a topic accepts, so that most refusals are known before anything is sent. */
export interface Destination {
  readonly topic: string;
  /** Whether a refusal of the whole topic stops the process. */
  readonly named: boolean;
  /** Why nothing may be written to it. */
  readonly refusal?: string;
  readonly partitions: number;
  /** Lowered where the broker refuses less than its settings say, or they may not be read. */
  maxBatchBytes: number;
  readonly maxRecordBytes: number;
  readonly needsKey: boolean;
  readonly maxAgeMs: number;
  readonly maxAheadMs: number;
  /** By a record's own timestamp. */
  readonly retentionMs: number;
}

/** The topics that records go to: it creates them, and knows their limits. */
export class Destinations {
  readonly client: KafkaClient;
  private readonly plan: Plan;
  private readonly catalog: Catalog;
  private readonly known = new Map<string, Destination>();
  private refreshedAtMs = Date.now();
  /** Partitions that meet a new type at once would otherwise each create its topic, and count it against the limit. */
  private readonly turns = new Turns();

  constructor(client: KafkaClient, plan: Plan, catalog: Catalog) {
    this.client = client;
    this.plan = plan;
    this.catalog = catalog;
  }

  get(topic: string): Destination | undefined {
    return this.known.get(topic);
  }

  /** Whether the topic is not the type's first, so that a backfill may have to know which records it has. */
  isLaterTopic({ type, topic }: Output): boolean {
    return this.catalog.types.get(type)?.history[0]?.topic !== topic;
  }

  /** Kafka expires a record by its timestamp, and `quarantine.retention` is to count from when it came there. */
  get restampsQuarantine(): boolean {
    return this.plan.quarantineRetentionMs !== undefined;
  }

  /** It is looked up again, and created if need be, when it is next written to. */
  forget(topic: string): void {
    this.known.delete(topic);
  }

  /** Takes note that the broker refuses a whole topic, or throws where the topology names it. */
  refuse(topic: string, named: boolean, error: OperatorError): Destination {
    if (named) throw error;
    this.client.troubles.warn('refused topic', { topic }, `records for ${topic} go to quarantine: ${error.message}`);
    const refused = { ...describe(this.client, topic, false, 0, undefined), refusal: error.message };
    this.known.set(topic, refused);
    return refused;
  }

  /** Brings what is known up to date if it is old, and gives the quarantine topic. */
  async prepare(): Promise<Destination> {
    const topic = this.plan.topics.quarantine;
    if (Date.now() - this.refreshedAtMs > REFRESH_MS) {
      this.refreshedAtMs = Date.now();
      for (const { topic: name, refusal } of this.known.values()) if (refusal !== undefined) this.forget(name);
      await this.load([...this.known.values()]);
    }
    return this.known.get(topic) ?? this.turns.take(() => this.openQuarantine(topic));
  }

  /** Finds or creates the topics of these outputs. */
  resolve(outputs: readonly Output[]): Promise<Map<string, Destination>> {
    return this.turns.take(async () => {
      const found = new Map<string, Destination>();
      const wanted = new Map<string, Output>();
      for (const output of outputs) {
        const known = this.known.get(output.topic);
        if (known !== undefined) found.set(output.topic, known);
        else if (!wanted.get(output.topic)?.named) wanted.set(output.topic, output);
      }
      const unknown = [...wanted.values()];
      for (const destination of await this.load(unknown)) found.set(destination.topic, destination);
      const missing = unknown.filter(({ topic }) => !found.has(topic));
      for (const destination of await this.create(missing)) found.set(destination.topic, destination);
      return found;
    });
  }

  private async openQuarantine(topic: string): Promise<Destination> {
    const wanted = [{ topic, named: true }];
    let destination = this.known.get(topic) ?? (await this.load(wanted)).at(0);
    if (destination === undefined) {
      await ensureTopics(this.client, this.plan, [quarantineTopic(this.plan)]);
      [destination] = await this.loadCreated(wanted);
    }
    return destination;
  }

  /** Those that do not exist are left out. */
  private async load(topics: readonly Pick<Output, 'topic' | 'named'>[]): Promise<Destination[]> {
    if (topics.length === 0) return [];
    const { client } = this;
    const names = topics.map(({ topic }) => topic);
    const counts = await lookUpTopics(client, names);
    const existing = names.filter((topic) => Number(counts.get(topic)) > 0);
    const configs = await describeConfigs(client, existing);
    return topics.flatMap(({ topic, named }) => {
      const count = counts.get(topic) ?? 0;
      if (count instanceof KafkaError) return this.refuse(topic, named, topicRefusal(client, count));
      this.forget(topic);
      if (count === 0) return [];
      const destination = describe(client, topic, named, count, configs.get(topic));
      this.known.set(topic, destination);
      return destination;
    });
  }

  private async loadCreated(topics: readonly Pick<Output, 'topic' | 'named'>[]): Promise<Destination[]> {
    const loaded = await this.load(topics);
    if (loaded.length < topics.length)
      throw new KafkaError('UNKNOWN_TOPIC_OR_PARTITION', 'a new topic is not there yet');
    return loaded;
  }

  private async create(outputs: readonly Output[]): Promise<Destination[]> {
    if (outputs.length === 0) return [];
    const { client, plan } = this;
    const source = await sourceShape(client, plan, this.catalog.topics());
    const refused: Destination[] = [];
    const allowed = new Map<Output, NewTopic>();
    let room = plan.limits.partitions - (await this.partitionsInUse());
    for (const output of outputs) {
      const { topic, named } = output;
      const partitions = output.route.output.partitions ?? source.partitions ?? 1;
      if (partitions <= room) {
        room -= partitions;
        allowed.set(output, newOutputTopic(plan, source, topic, partitions));
      } else {
        const message = `creating ${topic} would pass limits.partitions (${plan.limits.partitions}): raise it, or create the topic yourself`;
        refused.push(this.refuse(topic, named, new OperatorError(message)));
      }
    }

    const refusals = await createTopics(client, [...allowed.values()]);
    const created: Output[] = [];
    for (const [output, { topic, partitions }] of allowed) {
      const refusal = refusals.get(topic);
      if (refusal === undefined) {
        client.logger.info({ topic, partitions }, `created topic ${topic}`);
        created.push(output);
      } else {
        refused.push(this.refuse(topic, output.named, topicRefusal(client, refusal)));
      }
    }
    return [...refused, ...(await this.loadCreated(created))];
  }

  /** Of every output topic in the schema log, whichever member created it. */
  private async partitionsInUse(): Promise<number> {
    const topics = new Set([...this.catalog.types.values()].map((type) => type.topic));
    const counts = [...(await lookUpTopics(this.client, [...topics])).values()];
    return counts.reduce<number>((total, count) => total + (typeof count === 'number' ? count : 0), 0);
  }
}

const UNLIMITED = Number.POSITIVE_INFINITY;

/** Where the settings may not be read, nothing is refused in advance, and the broker's answers tell. */
function describe(
  client: KafkaClient,
  topic: string,
  named: boolean,
  partitions: number,
  config: TopicConfig | undefined,
): Destination {
  const values = config?.values ?? {};
  const keepsTimestamps = values['message.timestamp.type'] !== 'LogAppendTime';
  const timeLimit = (text: string | undefined) => (keepsTimestamps && Number(text) >= 0 ? Number(text) : UNLIMITED);
  const eitherWay = timeLimit(values['message.timestamp.difference.max.ms']);
  const maxRecordBytes = largestBatch(client, Number(values['max.message.bytes'] ?? UNLIMITED));
  return {
    topic,
    named,
    partitions,
    // Readers with default settings fetch a megabyte at a time, whatever the topic allows.
    maxBatchBytes: Math.min(maxRecordBytes, DEFAULT_BATCH_BYTES),
    maxRecordBytes,
    needsKey: config !== undefined && isCompacted(config),
    maxAgeMs: Math.min(timeLimit(values['message.timestamp.before.max.ms']), eitherWay),
    maxAheadMs: Math.min(timeLimit(values['message.timestamp.after.max.ms']), eitherWay),
    retentionMs: config !== undefined && expires(config) ? timeLimit(values['retention.ms']) : UNLIMITED,
  };
}
