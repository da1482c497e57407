// A topology of its own on the shared cluster, with members that run in the test's process.
import { expect, onTestFinished } from 'vitest';
import { KafkaClient } from '../../src/kafka/client/client.ts';
import { committedOffsets, listOffsets } from '../../src/kafka/client/offsets.ts';
import { createTopics, partitionsOf } from '../../src/kafka/client/topics.ts';
import { startMember } from '../../src/kafka/member.ts';
import { readPartition } from '../../src/kafka/reader.ts';
import { Outbox } from '../../src/kafka/records/outbox.ts';
import { OpenTransactionSurvey } from '../../src/kafka/transactions/survey.ts';
import { TransactionalWriter } from '../../src/kafka/transactions/writer.ts';
import { writeRecords } from '../../src/kafka/writer.ts';
import { parseTopology } from '../../src/topology/load.ts';
import { withAdmin } from './admin.js';
import { sharedBrokers, uniqueName } from './cluster.js';
import { runJava } from './java.js';
import { readCommitted } from './java-consumer.js';

const TOPIC_RESOURCE = 2;

export const event = (id, payload = {}, type = 't') => JSON.stringify({ id: String(id), type, payload });
export const events = (count, from = 0) => Array.from({ length: count }, (_, index) => event(from + index));
export const ids = (records) => records.map(({ value }) => JSON.parse(value).id);
export const eventually = (read) => expect.poll(read, { timeout: 90_000, interval: 20 });

/** Its topics are named by what follows `name.`: `raw` is the source, and `t` the output of type `t`. */
export class PipelineOnKafka {
  name = uniqueName('member');
  /** `{level, message}` of all members. */
  logs = [];

  /** @param source `{partitions, config}` of the source topic */
  static async create(source = {}, brokers = sharedBrokers()) {
    const on = new PipelineOnKafka();
    const log = (level) => (_fields, message) => on.logs.push({ level, message });
    on.logger = { debug() {}, info: log('info'), warn: log('warn'), error: log('error') };
    on.brokers = brokers;
    on.client = await KafkaClient.connect({ brokers }, on.logger, 90_000);
    onTestFinished(() => on.client.close());
    await on.createTopic('raw', source);
    return on;
  }

  topic(short) {
    return `${this.name}.${short}`;
  }

  async createTopic(short, { partitions = 1, config } = {}) {
    expect(await createTopics(this.client, [{ topic: this.topic(short), partitions, config }])).toEqual(new Map());
  }

  async recreate(short, settings) {
    await this.admin((admin) => admin.deleteTopics({ topics: [this.topic(short)], timeout: 60_000 }));
    await eventually(() => partitionsOf(this.client, [this.topic(short)])).toEqual([]);
    await this.createTopic(short, settings);
  }

  admin(use) {
    return withAdmin(this.brokers, use);
  }

  async config(short) {
    const resources = [{ type: TOPIC_RESOURCE, name: this.topic(short) }];
    const [{ configEntries }] = (await this.admin((admin) => admin.describeConfigs({ resources }))).resources;
    return Object.fromEntries(configEntries.map(({ configName, configValue }) => [configName, configValue]));
  }

  /** Replaces all of a topic's own settings, and waits until the broker has them. */
  async reconfigure(short, config) {
    const configEntries = Object.entries(config).map(([name, value]) => ({ name, value }));
    const resources = [{ type: TOPIC_RESOURCE, name: this.topic(short), configEntries }];
    await this.admin((admin) => admin.alterConfigs({ resources }));
    await eventually(() => this.config(short)).toMatchObject(config);
  }

  /** As retention would, from partition 0. */
  deleteRecordsBefore(short, offset) {
    return this.admin(async (admin) => {
      const topic = this.topic(short);
      // kafkajs looks for the leader only among the topics that it has been asked about.
      await admin.fetchTopicOffsets(topic);
      await admin.deleteTopicRecords({ topic, partitions: [{ partition: 0, offset: String(offset) }] });
    });
  }

  /** Each is a value, or `{value, key, partition, timestampMs, headers}`. */
  async produce(messages, short = 'raw') {
    const bytes = (text) => (text === undefined || text === null ? null : Buffer.from(text));
    const outbox = new Outbox();
    for (const given of messages) {
      const message = typeof given === 'string' ? { value: given } : given;
      outbox.add(this.topic(short), message.partition ?? 0, {
        ...message,
        key: bytes(message.key),
        value: bytes(message.value),
      });
    }
    await this.write(outbox);
  }

  write(outbox) {
    return writeRecords(this.client, outbox);
  }

  /** For a producer's transactions, on the source. */
  writer(transactionalId) {
    const survey = new OpenTransactionSurvey(this.client, async () => [this.topic('raw')]);
    return new TransactionalWriter(this.client, transactionalId, { survey, bookmark: { notesTopic: '' } });
  }

  /** See java/Send.java. */
  produceWithJava(steps) {
    const input = JSON.stringify(steps.map((step) => ({ topic: this.topic('raw'), ...step })));
    return runJava('Send.java', [this.brokers.join(',')], { input });
  }

  /** `changes` replace or, one level down, add to the keys of the smallest topology. */
  plan(changes = {}) {
    const topology = {
      ...changes,
      name: this.name,
      kafka: { brokers: this.brokers, ...changes.kafka },
      source: { topics: [this.topic('raw')], ...changes.source },
      envelope: {
        schema: 'id STRING, type STRING, payload STRING',
        type: 'type',
        payload: 'payload',
        ...changes.envelope,
      },
    };
    return parseTopology(JSON.stringify(topology));
  }

  /** Gives `{status, done, stop}`. */
  async start(changes, { untilEnd = false } = {}) {
    const stopping = new AbortController();
    const member = await startMember(await this.plan(changes), {
      logger: this.logger,
      untilEnd,
      signal: stopping.signal,
    });
    const stop = () => {
      stopping.abort();
      return member.done;
    };
    const ended = member.done.catch(() => {});
    onTestFinished(async () => {
      stopping.abort();
      await ended;
    });
    return { ...member, stop };
  }

  /** Runs a member until the end, and gives its status. */
  async run(changes) {
    const { status, done } = await this.start(changes, { untilEnd: true });
    await done;
    return status;
  }

  /** With driftgate's own reader, which is quick, and is itself checked against the Java consumer. */
  async read(short) {
    const partitions = await partitionsOf(this.client, [this.topic(short)]);
    const ends = await listOffsets(this.client, partitions, 'stable');
    const all = [];
    for (const [index, partition] of partitions.entries()) {
      for await (const records of readPartition(this.client, partition, { from: 0, to: ends[index] }))
        all.push(...records);
    }
    return all;
  }

  /** One array of records for each topic. */
  async readWithJava(...shorts) {
    const topics = shorts.map((short) => this.topic(short));
    const records = await readCommitted(this.brokers, topics);
    return topics.map((topic) => records.filter((record) => record.topic === topic));
  }

  async committed() {
    const partitions = await partitionsOf(this.client, [this.topic('raw')]);
    const read = () => committedOffsets(this.client, this.name, partitions, { stable: true });
    return this.client.retry('reading offsets', read);
  }

  logged(level) {
    return this.logs.filter((line) => line.level === level).map(({ message }) => message);
  }
}
