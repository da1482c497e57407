// @module-tag kafka
// Accidents to a source and to its group's offsets. test/faults/scenarios has those that need time or several brokers.
import { afterEach, describe, expect, test, vi } from 'vitest';
import { StartMemory, StartOffset } from '../../src/kafka/member/start-offset.ts';
import { Outbox } from '../../src/kafka/records/outbox.ts';
import { TransactionalWriter } from '../../src/kafka/transactions/writer.ts';
import { sharedBrokers } from '../support/cluster.js';
import { startProxy } from '../support/kafka-proxy.js';
import { event, events, eventually, ids, PipelineOnKafka } from '../support/pipeline-on-kafka.js';
import { releaseBuild } from '../support/release.js';
import { scratch } from '../support/scratch.js';
import { REDPANDA } from '../support/services.js';

afterEach(() => vi.restoreAllMocks());

const numbers = (count, from = 0) => Array.from({ length: count }, (_, index) => String(from + index));
const resets = ({ offsetResets }) => Object.fromEntries([...offsetResets].filter(([, count]) => count > 0));
const deleteGroup = (on) => on.admin((admin) => admin.deleteGroups([on.name]));

/** As no tool can while the group has members. -1 is how Kafka says that there is no offset. */
async function overwriteOffset(on, commit) {
  const writer = on.writer(on.topic('intruder'));
  await on.client.retry('fencing', () => writer.fence());
  await writer.commit(new Outbox(), { groupId: on.name, topic: on.topic('raw'), partition: 0, ...commit });
  await writer.fence();
}

describe('a source that is deleted and created again', () => {
  test.each([
    ['by topic id', undefined],
    ['by name, as on Kafka 2.8', { ...REDPANDA, 3: [0, 11] }],
  ])('is read from its beginning by a member that was behind, and fetches %s', async (_, versions) => {
    const on = await PipelineOnKafka.create();
    const proxy = versions && (await startProxy(sharedBrokers()[0], { versions }));
    const padded = (count, from) => numbers(count, from).map((id) => event(id, { pad: 'x'.repeat(10_000) }));
    await on.produce(padded(1500, 0));
    let resume;
    const held = new Promise((resolve) => {
      resume = resolve;
    });
    const { commit } = TransactionalWriter.prototype;
    const commits = vi.spyOn(TransactionalWriter.prototype, 'commit').mockImplementation(async function (...args) {
      if (commits.mock.calls.length > 1) await held;
      return commit.apply(this, args);
    });
    const member = await on.start({ kafka: proxy && { brokers: [proxy.address] } });
    await eventually(() => commits.mock.calls.length).toBe(2);

    await on.recreate('raw');
    await on.produce(events(2000, 10_000));
    resume();

    const newIds = async () => ids(await on.read('t')).filter((id) => id >= 10_000);
    await eventually(async () => (await newIds()).at(-1)).toBe('11999');
    expect(await newIds()).toEqual(numbers(2000, 10_000));
    expect(resets(member.status)).toEqual({ recreated: 1 });
    expect(on.logged('warn').join()).toContain('was deleted and created again');
    await member.stop();
    proxy?.stop();
  });

  test('while no member runs is read from its beginning, whatever source.start and lostOffsets say', async () => {
    const on = await PipelineOnKafka.create({ partitions: 2 });
    const topology = { source: { start: 'latest', lostOffsets: 'fail' } };
    await on.run(topology);
    await on.recreate('raw', { partitions: 2 });
    await on.produce([0, 1].map((partition) => ({ partition, value: event(partition) })));
    expect(resets(await on.run(topology))).toEqual({ recreated: 2 });
    expect(ids(await on.read('t'))).toEqual(['0', '1']);
  });

  test('with fewer partitions makes the member join again', async () => {
    const on = await PipelineOnKafka.create({ partitions: 3 });
    const { status } = await on.start();
    await eventually(() => status.partitions()).toHaveLength(3);
    await on.recreate('raw', { partitions: 1 });
    await on.produce(events(2));
    await eventually(() => [status.partitions().length, status.tally.written, status.waitingFor()]).toEqual([1, 2, []]);
  });

  test('is not seen in an offset that a mirror has copied from another cluster', async () => {
    const on = await PipelineOnKafka.create();
    await on.produce(events(4));
    await overwriteOffset(on, { offset: 3, epoch: 7, metadata: '{"clusterId":"other","topicId":"other"}' });
    expect(resets(await on.run())).toEqual({});
    expect(ids(await on.read('t'))).toEqual(['3']);
  });
});

describe('a group whose offsets are gone', () => {
  test.each([
    ['earliest', ['0', '1', '0', '1', '2'], 'repeated'],
    ['latest', ['0', '1'], 'skipped'],
  ])('stops under lostOffsets: fail, and otherwise says so and goes on from %s', async (start, expected, effect) => {
    const on = await PipelineOnKafka.create();
    await on.run({ source: { start, lostOffsets: 'fail' } });
    await on.produce(events(2));
    await on.run({ source: { start, lostOffsets: 'fail' } });
    await deleteGroup(on);
    await on.produce(events(1, 2));

    await expect(on.run({ source: { start, lostOffsets: 'fail' } })).rejects.toThrow(/has run before.*--reset-offsets/);
    expect(resets(await on.run({ source: { start } }))).toEqual({ lost: 1 });
    expect(on.logged('warn')).toEqual([expect.stringMatching(new RegExp(`has run before.*may be ${effect}`))]);
    expect(ids(await on.read('t'))).toEqual(expected);
    // Another group on the same schema log is simply new.
    expect(resets(await on.run({ kafka: { groupId: on.topic('2') }, source: { lostOffsets: 'fail' } }))).toEqual({});
  });

  test('under a running member goes on where it was, and does not apply latest again', async () => {
    const on = await PipelineOnKafka.create();
    const { status } = await on.start({ source: { start: 'latest' } });
    await eventually(() => on.committed()).toEqual([0]);
    await on.produce(events(2));
    await eventually(() => status.tally.written).toBe(2);
    await overwriteOffset(on, { offset: -1 });
    await on.writer(`${on.name}/${on.topic('raw')}/0`).fence();
    await on.produce(events(2, 2));
    await eventually(async () => ids(await on.read('t'))).toEqual(numbers(4));
    expect(resets(status)).toEqual({ lost: 1 });
  });

  test('is told from a new one even if only the first release has run it, and no partition goes on', {
    tags: ['release'],
    timeout: 600_000,
  }, async () => {
    const on = await PipelineOnKafka.create({ partitions: 2 });
    await on.createTopic('more');
    // The schema log names only the partition in which a schema was learned.
    await on.produce([{ partition: 1, value: event(0) }]);
    const topics = [on.topic('raw'), on.topic('more')];
    const topology = { name: on.name, source: { topics }, envelope: { type: 'type' } };
    const file = scratch({ 't.yaml': JSON.stringify(topology) })('t.yaml');
    await (await releaseBuild()).output(['run', file, '--until-end']);
    await deleteGroup(on);
    for (const short of ['raw', 'more']) await on.produce([event(short)], short);

    // That partition comes last, as it may when another member holds it.
    const { find } = StartOffset.prototype;
    let others;
    vi.spyOn(StartOffset.prototype, 'find').mockImplementation(async function () {
      if (this.source.partition !== 1) return find.call(this).finally(() => others++);
      await eventually(() => others).toBeGreaterThanOrEqual(2);
      return find.call(this);
    });
    const run = (source) => {
      others = 0;
      return on.run({ source: { topics, ...source } });
    };
    for (const start of ['latest', 'earliest']) {
      await expect(run({ start, lostOffsets: 'fail' })).rejects.toThrow(/has run before.*raw, partition 1/);
      expect(await on.admin((admin) => admin.fetchOffsets({ groupId: on.name }))).toEqual([]);
    }
    expect(resets(await run({ start: 'latest' })).lost).toBeGreaterThan(0);
    expect(on.logged('warn').join()).toMatch(/has run before.*may be skipped/);
  });
});

test('members that disagree on whether latest applies to a topic go by the holder of its partition 0', async () => {
  const on = await PipelineOnKafka.create({ partitions: 2 });
  await on.produce([{ partition: 1, value: event(0) }]);
  // As if the pattern had found the topic after the start of one member, and before that of the other.
  const { find } = StartOffset.prototype;
  vi.spyOn(StartOffset.prototype, 'find').mockImplementation(function () {
    this.place = { ...this.place, starts: new StartMemory(this.source.partition === 0 ? [] : [on.topic('raw')]) };
    return find.call(this);
  });
  await on.start({ source: { topics: undefined, pattern: `${on.name}\\.raw`, start: 'latest' } });
  await eventually(() => on.committed()).toEqual([0, 1]);
  expect(ids(await on.read('t'))).toEqual(['0']);
});

test('source.pattern finds topics as they come, reads those from their beginning, and never reads an output', async () => {
  const on = await PipelineOnKafka.create();
  await on.produce([event('before')]);
  const source = { topics: undefined, pattern: `${on.name}\\..*`, start: 'latest' };
  const { status } = await on.start({ source });
  await eventually(() => on.committed()).toEqual([1]);
  await on.createTopic('more');
  await on.produce([event('first', {}, 'more'), '{'], 'more');
  await on.produce([event('second')]);

  const held = () => status.partitions().map(({ topic }) => topic);
  await eventually(() => status.tally.read).toBe(3);
  expect(held()).toEqual([on.topic('more'), on.topic('raw')]);
  expect(status.catalog.types.get('more').topic).not.toBe(on.topic('more'));
  const later = await on.start({ source });
  await eventually(() => [held().length, later.status.partitions().length]).toEqual([1, 1]);
});

test('with kafka.instanceId a restart causes no rebalance, and of two members with one id the older is fenced', async () => {
  const on = await PipelineOnKafka.create({ partitions: 2 });
  const start = (instanceId) => on.start({ kafka: { instanceId } });
  const held = ({ status }) => status.partitions().map(({ partition }) => partition);
  const joins = () => on.logged('info').filter((line) => line.startsWith('joined the group')).length;
  const leader = await start('a');
  await eventually(() => held(leader)).toEqual([0, 1]);
  const other = await start('b');
  await eventually(() => [held(leader), held(other)]).toEqual([[0], [1]]);
  const before = joins();

  await leader.stop();
  const restarted = await start('a');
  await on.produce([0, 1].map((partition) => ({ partition, value: event(partition) })));
  await eventually(() => [restarted, other].map(({ status }) => status.tally.written)).toEqual([1, 1]);
  const twin = await start('a');
  await expect(restarted.done).rejects.toThrow(/FENCED_INSTANCE_ID: another member .* same kafka.instanceId/);
  await eventually(() => held(twin)).toEqual([0]);
  expect(joins()).toBe(before + 2);

  // No member knows by now that it leads the group.
  await on.admin((admin) => admin.createPartitions({ topicPartitions: [{ topic: on.topic('raw'), count: 3 }] }));
  await eventually(() => [...held(twin), ...held(other)].sort()).toEqual([0, 1, 2]);
});

test('a member stops when its schema log is created again', async () => {
  const on = await PipelineOnKafka.create();
  const { done } = await on.start();
  await on.recreate('schemas', { config: { 'retention.ms': '-1' } });
  await expect(done).rejects.toThrow(/schema log .* has been deleted/);
});
