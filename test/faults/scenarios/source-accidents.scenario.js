// Unclean elections, recreated topics and expired offsets, each judged by the Java consumer.
import { expect, onTestFinished, test } from 'vitest';
import { today } from '../../support/build.js';
import { startCluster } from '../../support/cluster.js';
import { scrape, urlIn } from '../../support/ops.js';
import { events, ids, PipelineOnKafka } from '../../support/pipeline-on-kafka.js';
import { releaseBuild } from '../../support/release.js';
import { scratch } from '../../support/scratch.js';
import { until } from '../waiting.js';

const [FOLLOWER, LEADER] = [0, 1];
const numbers = (count, from = 0) => Array.from({ length: count }, (_, index) => String(from + index));

async function ownCluster(options) {
  const cluster = await startCluster(options);
  onTestFinished(() => cluster.stop());
  return cluster;
}

/** Members of one build, on a topology of their own that reads `on`'s source. */
class Reader {
  constructor(on, build, title, { kafka, source } = {}) {
    Object.assign(this, { on, build, title, name: on.topic(title) });
    const topology = {
      name: this.name,
      kafka: { brokers: on.brokers, ...kafka },
      source: { topics: [on.topic('raw')], ...source },
      envelope: { type: 'type' },
    };
    this.file = scratch({ 't.yaml': JSON.stringify(topology) })('t.yaml');
  }

  start(...flags) {
    this.member = this.build.start(['run', this.file, ...flags]);
    const { member } = this;
    onTestFinished(() => member.kill('SIGKILL'));
    return member;
  }

  reaches(id) {
    const read = async () => ids(await this.on.read(`${this.title}.t`)).includes(id);
    return until(`${this.title} has written ${id}`, read);
  }

  async judged() {
    return ids((await this.on.readWithJava(`${this.title}.t`))[0]);
  }
}

test('after an unclean election, the records that replace lost ones are read', async () => {
  const properties = { 'min.insync.replicas': 1, 'transaction.state.log.min.isr': 1, 'replica.lag.time.max.ms': 5000 };
  const cluster = await ownCluster({ brokers: 3, properties });
  const on = await PipelineOnKafka.create({}, cluster.brokers);
  const topic = on.topic('raw');
  await on.admin(async (admin) => {
    await admin.deleteTopics({ topics: [topic], timeout: 60_000 });
    const configEntries = [{ name: 'unclean.leader.election.enable', value: 'true' }];
    const topics = [{ topic, replicaAssignment: [{ partition: 0, replicas: [LEADER, FOLLOWER] }], configEntries }];
    await until('the source is created', () => admin.createTopics({ topics, waitForLeaders: false }));
  });
  const settings = (delivery) => ({ kafka: { delivery, topics: { replicationFactor: 3 } } });
  const running = new Reader(on, today, 'running', settings('exactly-once'));
  const stopped = new Reader(on, today, 'stopped', settings('exactly-once'));
  const loose = new Reader(on, today, 'loose', settings('at-least-once'));
  const old = new Reader(on, await releaseBuild(), 'old');
  const all = [running, stopped, loose, old];
  const allReach = (id) => Promise.all(all.map((reader) => reader.reaches(id)));
  const leaderOf = async () => (await on.client.metadata([topic])).topics.get(topic).leaders[0];

  await until('the source has its leader', async () => (await leaderOf()) === cluster.brokers[LEADER]);
  await on.produce(events(1000));
  for (const reader of all) reader.start();
  await allReach('999');
  await cluster.kill(FOLLOWER);
  const isr = async () =>
    (await on.admin((admin) => admin.fetchTopicMetadata({ topics: [topic] }))).topics[0].partitions[0].isr;
  await until('the follower is out of sync', async () => (await isr()).length === 1);
  await on.produce(events(500, 1000));
  await allReach('1499');
  for (const { member } of [stopped, old]) {
    member.kill('SIGTERM');
    await member.done;
  }
  // Held still, so that it does not see the log while that is shorter than its offset.
  running.member.kill('SIGSTOP');
  await cluster.kill(LEADER);
  await cluster.restart(FOLLOWER);
  await until('the follower leads', async () => (await leaderOf()) === cluster.brokers[FOLLOWER]);
  await on.produce(events(1000, 1500));
  running.member.kill('SIGCONT');
  await cluster.restart(LEADER);
  for (const reader of [stopped, old]) reader.start();
  await allReach('2499');

  for (const reader of [running, stopped, loose]) {
    const judged = await reader.judged();
    expect(reader === loose ? [...new Set(judged)] : judged, reader.title).toEqual(numbers(2500));
    expect(reader.member.stderr).toContain('has lost offsets 1000 to 1499');
  }
  // The accident is real: the first release skips what took the lost records' place.
  expect(await old.judged()).toEqual([...numbers(1500), ...numbers(500, 2000)]);
});

test('a source that is created again and again under a member that is held still loses no record', async () => {
  const cluster = await ownCluster();
  const on = await PipelineOnKafka.create({ partitions: 3 }, cluster.brokers);
  const reader = new Reader(on, today, 'reader');
  const member = reader.start();
  const ROUND = 20_000;
  for (const [round, partitions] of [3, 3, 1, 4, 2].entries()) {
    if (round > 0) {
      member.kill('SIGSTOP');
      await on.recreate('raw', { partitions });
    }
    await on.produce(events(ROUND, round * ROUND).map((value, index) => ({ value, partition: index % partitions })));
    member.kill('SIGCONT');
    await until('the round is written', async () => (await on.read('reader.t')).length >= (round + 1) * ROUND);
  }
  expect((await reader.judged()).sort((a, b) => a - b)).toEqual(numbers(5 * ROUND));
});

test('offsets that expire are missed', async () => {
  const properties = { 'offsets.retention.minutes': 1, 'offsets.retention.check.interval.ms': 1000 };
  const on = await PipelineOnKafka.create({}, (await ownCluster({ properties })).brokers);
  const warned = new Reader(on, today, 'warned');
  const strict = new Reader(on, today, 'strict', { source: { lostOffsets: 'fail' } });
  await on.produce(events(10));
  for (const reader of [warned, strict]) expect((await reader.start('--until-end').done).code).toBe(0);
  const groups = async () => (await on.admin((admin) => admin.listGroups())).groups;
  await until('both groups have expired', async () => (await groups()).length === 0);

  const told = expect.stringContaining('has run before, but has no offset');
  const member = warned.start('--port', '0');
  const url = await urlIn(() => member.stdout + member.stderr);
  await until(
    'the loss is counted',
    async () => (await scrape(url)).sum('offset_resets_total', { cause: 'lost' }) === 1,
  );
  expect(member.stderr).toEqual(told);
  expect(await strict.start('--until-end').done).toMatchObject({ code: 1, stderr: told });
  expect(await strict.judged()).toEqual(numbers(10));
});
