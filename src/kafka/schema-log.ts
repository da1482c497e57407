import { randomUUID } from 'node:crypto';
import type { SchemaLog } from '../drift/log.ts';
import { OperatorError } from '../pipeline/services.ts';
import type { Plan } from '../topology/plan.ts';
import type { KafkaClient, TopicPartition } from './client/client.ts';
import { brokerError, KafkaError, notAnswered } from './client/errors.ts';
import { listOffsets } from './client/offsets.ts';
import { BatchRefused, produce } from './client/produce.ts';
import { ensureTopics, expiresBy, isCompacted, requireConfig, schemaLogTopic } from './own-topics.ts';
import { readPartition } from './reader.ts';
import { Outbox } from './records/outbox.ts';

/** Far below any likely `max.message.bytes`. A larger entry goes in a batch of its own. */
const BATCH_BYTES = 64 * 1024;
/** A broker may not have heard of a new topic yet. */
const MISSING_PATIENCE_MS = 10_000;
const RESTORE = 'restore it, or set drift.log to a new topic to learn the schemas again';

/** The schema log as a topic. Until something is appended, one that does not exist reads as empty. */
export class KafkaSchemaLog implements SchemaLog {
  private readonly client: KafkaClient;
  private readonly plan: Plan;
  private readonly log: TopicPartition;
  private id: string | undefined;
  private missingSinceMs: number | undefined;
  private fit = false;
  private isCompacted = false;
  private position = 0;
  /** The log is known to reach this far. */
  private knownEnd = 0;

  constructor(client: KafkaClient, plan: Plan) {
    this.client = client;
    this.plan = plan;
    this.log = { topic: plan.topics.schemaLog, partition: 0 };
  }

  /** Creates the topic if it is missing, and refuses one that could lose an entry. */
  async ensureFit(): Promise<void> {
    if (this.fit) return;
    const { client } = this;
    const { topic } = this.log;
    await ensureTopics(client, this.plan, [schemaLogTopic(this.plan)]);
    const config = await requireConfig(client, topic);
    this.isCompacted = isCompacted(config);
    const limit = expiresBy(config);
    if (limit !== undefined) {
      throw this.unfit(`can expire: set its ${limit} to -1, or make a new one with cleanup.policy=compact`);
    }
    this.fit = true;
  }

  async append(entries: readonly string[]): Promise<void> {
    if (entries.length === 0) return;
    await this.ensureFit();
    try {
      const ends = await this.client.retry(`writing to ${this.log.topic}`, () => this.send(entries));
      this.knownEnd = Math.max(this.knownEnd, ...ends.values());
    } catch (error) {
      if (!(error instanceof BatchRefused)) throw error;
      throw this.unfit(`refuses an entry of ${error.batch.size} bytes (${error.message}): raise its max.message.bytes`);
    }
  }

  async read(): Promise<string[]> {
    const end = await this.client.retry(`reading ${this.log.topic}`, () => this.findEnd());
    const entries: string[] = [];
    let next = this.position;
    for await (const records of readPartition(this.client, this.log, { from: this.position, to: end })) {
      for (const { key, value, offset } of records) {
        if (this.isCompacted && key === null) {
          throw this.unfit(
            'is compacted, and has entries without keys, which compaction removes: set its cleanup.policy to delete',
          );
        }
        if (this.isCompacted && offset !== next++) throw this.unfit(`has lost entries to compaction: ${RESTORE}`);
        if (value !== null) entries.push(value.toString());
      }
    }
    this.position = end;
    this.knownEnd = Math.max(this.knownEnd, end);
    return entries;
  }

  /** Each attempt has new keys: compaction would keep only the later copy of an entry, and so change their order. */
  private async send(entries: readonly string[]) {
    const outbox = new Outbox();
    try {
      for (const entry of entries) {
        const message = { key: Buffer.from(randomUUID()), value: Buffer.from(entry) };
        outbox.add(this.log.topic, 0, message, { maxBatchBytes: BATCH_BYTES });
      }
      await outbox.compress(this.client.plan.compression ?? 'none');
      return await produce(this.client, outbox, 'plain');
    } finally {
      outbox.release();
    }
  }

  /** False where it has yet to be created. Schemas that were read from a log that is gone must not be added to. */
  private async exists(): Promise<boolean> {
    const { topic } = this.log;
    const { topics } = await this.client.metadata([topic]).catch((error) => {
      // A broker that is starting may not know the topic yet, both before an outage and after it.
      this.missingSinceMs = undefined;
      throw error;
    });
    const found = topics.get(topic);
    if (found === undefined) throw notAnswered(topic);
    if (found.errorCode !== 0) {
      const error = brokerError(found.errorCode, { topic, operation: 'Describe' });
      if (error.type !== 'UNKNOWN_TOPIC_OR_PARTITION') throw error;
      if (!this.fit && this.position === 0) return false;
      this.missingSinceMs ??= Date.now();
      throw Date.now() - this.missingSinceMs < MISSING_PATIENCE_MS ? error : this.unfit(`has been deleted: ${RESTORE}`);
    }
    this.missingSinceMs = undefined;
    const { id, leaders } = found;
    if (this.position === 0 && leaders.length > 1) {
      throw this.unfit(`has ${leaders.length} partitions, and needs exactly one: set drift.log to a new topic`);
    }
    this.id ??= id;
    if (id !== undefined && id !== this.id) throw this.unfit(`has been deleted and created again: ${RESTORE}`);
    return true;
  }

  private async findEnd(): Promise<number> {
    const { client, log } = this;
    if (!(await this.exists())) return 0;
    const [end] = await listOffsets(client, [log], 'stable');
    if (end < this.knownEnd) {
      throw new KafkaError('OFFSET_NOT_AVAILABLE', `it ends at offset ${end}, though it has reached ${this.knownEnd}`);
    }
    if (end === this.position) return end;
    const [earliest] = await listOffsets(client, [log], 'earliest');
    if (earliest > this.position) throw this.unfit(`has lost its first ${earliest} entries: ${RESTORE}`);
    return end;
  }

  private unfit(why: string): OperatorError {
    return new OperatorError(`the schema log ${this.log.topic} ${why}`);
  }
}
