// @module-tag kafka
import { afterEach, expect, test, vi } from 'vitest';
import { KafkaError, NETWORK } from '../../src/kafka/client/errors.ts';
import { TransactionalWriter } from '../../src/kafka/transactions/writer.ts';
import { withAdmin } from '../support/admin.js';
import { killCommands, runCli, startCli } from '../support/cli.js';
import { headerText, readCommitted } from '../support/java-consumer.js';
import { event, Operator } from '../support/operator.js';
import { releaseBuild } from '../support/release.js';
import { scratch } from '../support/scratch.js';

/** Quarantines every event. Without it, the topology is fixed. */
const STRICT = { drift: { newTypes: 'quarantine' } };
const BROKEN = { key: Buffer.from('b'), value: Buffer.from('{"type":'), headers: [['trace', Buffer.from('7')]] };

const range = (count) => Array.from({ length: count }, (_, index) => index);
const ids = (records) => records.map(({ value }) => JSON.parse(value).id).sort((a, b) => a - b);
/** A commit is answered a moment before readers see it. */
const eventually = (read) => expect.poll(read, { timeout: 30_000, interval: 20 });

async function quarantined(messages, operator = new Operator()) {
  await operator.produce(messages);
  expect((await operator.run(STRICT)).quarantined).toBe(messages.length);
  return operator;
}

afterEach(() => {
  killCommands();
  vi.restoreAllMocks();
});

test('replayed records keep their key, timestamp, headers and partition, and come once', {
  tags: ['java'],
}, async () => {
  const headers = [
    ['twice', Buffer.from('1')],
    ['twice', Buffer.from('2')],
    ['none', null],
  ];
  const timestampMs = Date.now() - 60_000;
  const operator = await quarantined(
    range(6).map((id) => ({ ...event('a', id), headers, timestampMs: timestampMs + id })),
  );

  expect((await operator.replay()).tally).toMatchObject({ read: 6, written: 6 });
  expect((await operator.replay()).tally.read).toBe(0);

  const records = await readCommitted(operator.brokers, [operator.source, `${operator.name}.a`]);
  const of = (topic) =>
    records.filter((record) => record.topic === topic).sort((a, b) => a.timestampMs - b.timestampMs);
  const carried = ({ key, timestampMs, partition }) => ({ key, timestampMs, partition });
  const outputs = of(`${operator.name}.a`);
  expect(outputs.map(carried)).toEqual(of(operator.source).map(carried));
  expect(outputs[0].headers).toEqual([
    ...headers,
    ['driftgate.type', Buffer.from('a')],
    ['driftgate.schema.version', Buffer.from('1')],
  ]);
  expect((await operator.quarantine()).map(({ state }) => state)).toEqual(Array(6).fill('replayed'));
  const [announced] = await operator.read('drift').then((all) => all.filter(({ value }) => value.includes('new_type')));
  expect(JSON.parse(announced.value).origin.topic).toBe(operator.source);
});

test('what a filter leaves out waits for the next replay', async () => {
  const operator = await quarantined(range(10).map((id) => event(id % 2 ? 'odd' : 'even', id)));
  const progress = [];
  const filter = ({ failure }) => failure.type === 'odd';

  const first = await operator.replay({}, { filter, onProgress: (...step) => progress.push(step) });
  expect(first).toMatchObject({ tally: { written: 5 }, skipped: 5, interrupted: false });
  expect([progress[0], progress.at(-1)]).toEqual([
    [0, 5],
    [5, 5],
  ]);
  expect(await operator.replay()).toMatchObject({ tally: { written: 5 }, skipped: 0 });
  await eventually(async () => ids(await operator.read('even'))).toEqual([0, 2, 4, 6, 8]);
  expect(ids(await operator.read('odd'))).toEqual([1, 3, 5, 7, 9]);
});

test('a dry run tells the result, and writes nothing', async () => {
  const operator = await quarantined([event('a', 1), event('small', 2, { text: 'x'.repeat(2000) }), BROKEN]);
  await operator.createTopic('small', { 'max.message.bytes': 1000 });
  const snapshot = () =>
    withAdmin(operator.brokers, async (admin) => {
      const topics = (await admin.listTopics()).filter((topic) => topic.startsWith(operator.name)).sort();
      return Promise.all(topics.map(async (topic) => [topic, await admin.fetchTopicOffsets(topic)]));
    });
  const before = await snapshot();

  const { tally } = await operator.replay({}, { dryRun: true });

  expect(await snapshot()).toEqual(before);
  expect(Object.fromEntries(tally.quarantinedBy)).toEqual({ malformed_json: 1, output_too_large: 1 });
  expect(tally).toEqual((await operator.replay()).tally);
});

test('a record that fails 20 replays waits once, with the same bytes and as many headers', async () => {
  const operator = await quarantined([BROKEN]);
  for (const round of range(20)) {
    const mode = ['PERMISSIVE', 'FAILFAST', 'DROPMALFORMED'][round % 3];
    expect((await operator.replay({ envelope: { mode } })).tally).toMatchObject({ read: 1, quarantined: 1 });
  }

  await eventually(() => operator.quarantine()).toHaveLength(21);
  const all = await operator.quarantine();
  const [first, last] = [all[0], all[20]];
  expect(all.map(({ state }) => state)).toEqual([...Array(20).fill('superseded'), 'waiting']);
  expect(last).toMatchObject({ attempts: 21, key: BROKEN.key, value: BROKEN.value, origin: first.origin });
  expect(last.timestampMs).toBe(first.timestampMs);
  expect(last.headers.map(([name]) => name)).toEqual(first.headers.map(([name]) => name));
});

test('a record that stands in quarantine twice is delivered once, and another with its origin is not lost', async () => {
  const operator = await quarantined([event('a', 1)]);
  const [{ key, value, headers }] = await operator.quarantine();
  const topic = `${operator.name}.quarantine`;
  // The first is what at-least-once delivery leaves; the second, a source topic that was deleted and made again.
  await operator.produce([{ key, value, headers }], { topic });
  expect((await operator.replay()).tally.written).toBe(1);
  await operator.produce([{ key, value, headers }, { ...event('a', 2), headers }, event('a', 3)], { topic });

  expect((await operator.replay()).tally.written).toBe(2);
  await eventually(async () => ids(await operator.read('a'))).toEqual([1, 2, 3]);
});

test("the last release's note holds, until the record is quarantined anew", { tags: ['release'] }, async () => {
  const refusing = { routes: { a: STRICT } };
  const operator = await quarantined([event('a', 1)]);
  const file = scratch({ 't.yaml': operator.text() })('t.yaml');
  await (await releaseBuild()).output(['quarantine', 'replay', file]);
  expect((await operator.replay()).tally.read).toBe(0);

  await operator.moveGroupBack();
  await operator.run(refusing);

  expect((await operator.replay()).tally.written).toBe(1);
  expect((await operator.replay()).tally.read).toBe(0);
});

test('a note has the stored form, and a tombstone takes it back', async () => {
  const operator = await quarantined([{ key: null, value: Buffer.from('{"type":"a"}') }]);
  await operator.replay();
  await eventually(() => operator.read('replayed')).toHaveLength(1);
  const [{ key, value }] = await operator.read('replayed');

  expect(key.toString()).toBe(`${operator.source}/0/0/bd32f91e`);
  expect(JSON.parse(value)).toEqual({ format: 1, time: expect.any(String), quarantine: { partition: 0, offset: 0 } });
  await operator.produce([{ key, value: null }], { topic: `${operator.name}.replayed` });
  expect(await operator.waiting()).toHaveLength(1);
});

test('a stub is read again from the source, and stays in quarantine once that has lost it', async () => {
  const operator = new Operator();
  await operator.createTopic('raw');
  await operator.createTopic('quarantine', { 'max.message.bytes': 2000 });
  const large = (id) => ({ ...event('a', id, { text: 'x'.repeat(5000) }), headers: BROKEN.headers });
  await quarantined([large(0), large(1)], operator);
  expect((await operator.replay(STRICT)).tally.quarantined).toBe(2);
  await withAdmin(operator.brokers, async (admin) => {
    // kafkajs deletes only from a topic whose metadata it has loaded.
    await admin.fetchTopicOffsets(operator.source);
    await admin.deleteTopicRecords({ topic: operator.source, partitions: [{ partition: 0, offset: '1' }] });
  });

  expect((await operator.replay()).tally).toMatchObject({ written: 1, quarantined: 1 });

  await eventually(() => operator.waiting()).toMatchObject([
    { stub: true, attempts: 3, origin: { offset: 0 }, failure: { message: expect.stringContaining('deleted') } },
  ]);
  await eventually(() => operator.read('a')).toHaveLength(1);
  const [output] = await operator.read('a');
  expect(JSON.parse(output.value)).toEqual(JSON.parse(large(1).value));
  expect([output.key.toString(), headerText(output, 'trace')]).toEqual(['k1', '7']);
});

test('a stub that names a topic outside the source is not read from there', async () => {
  const operator = await quarantined([BROKEN]);
  const other = `${operator.name}.private`;
  await operator.produce([event('a', 1)], { topic: other, partitions: 1 });
  const note = { code: 'too_large', topic: other, partition: '0', offset: '0', stub: 'true' };
  const headers = Object.entries(note).map(([name, text]) => [`driftgate.error.${name}`, Buffer.from(text)]);
  await operator.produce([{ key: null, value: null, headers }], { topic: `${operator.name}.quarantine` });

  expect((await operator.replay()).tally).toMatchObject({ written: 0, quarantined: 2 });
});

test('replay refuses a topic of notes that could forget them', async () => {
  const operator = await quarantined([event('a', 1)]);
  await operator.createTopic('replayed', { 'retention.ms': 86_400_000 });
  await expect(operator.replay()).rejects.toThrow(/replayed can expire.*cleanup.policy to compact/);
});

test.each(['made', 'not made'])('a commit whose answer is lost, and that was %s, counts once', async (outcome) => {
  const operator = await quarantined([...range(4).map((id) => event('a', id)), BROKEN]);
  const { commit } = TransactionalWriter.prototype;
  vi.spyOn(TransactionalWriter.prototype, 'commit').mockImplementationOnce(async function (...args) {
    if (outcome === 'made') await commit.apply(this, args);
    throw new KafkaError(NETWORK, 'the connection broke');
  });

  expect((await operator.replay()).tally).toMatchObject({ read: 5, written: 4, quarantined: 1 });
  await eventually(async () => ids(await operator.read('a'))).toEqual(range(4));
  await eventually(() => operator.waiting()).toMatchObject([{ attempts: 2 }]);
});

test('a replay that another has overtaken stops, and delivers nothing again', async () => {
  const operator = await quarantined(range(10).map((id) => event('a', id)));
  const { commit } = TransactionalWriter.prototype;
  vi.spyOn(TransactionalWriter.prototype, 'commit').mockImplementationOnce(async function (...args) {
    expect((await operator.replay()).tally.written).toBe(10);
    return commit.apply(this, args);
  });

  await expect(operator.replay()).rejects.toThrow('another replay has taken over');
  await eventually(async () => ids(await operator.read('a'))).toEqual(range(10));
});

test('an interrupted replay says so, and the next does the rest', async () => {
  const operator = await quarantined(range(20).map((id) => event('a', id)));
  const stop = new AbortController();

  const first = await operator.replay({}, { signal: stop.signal, onProgress: (done) => done > 0 && stop.abort() });

  expect(first.interrupted).toBe(true);
  expect(first.tally.written + (await operator.replay()).tally.written).toBe(20);
  await eventually(async () => ids(await operator.read('a'))).toEqual(range(20));
});

test('killed again and again beside a live member, replay delivers every record once', { tags: ['java'] }, async () => {
  const count = 24_000;
  const operator = await quarantined([...range(count).map((id) => event('a', id)), BROKEN]);
  const file = scratch({ 't.yaml': operator.text() })('t.yaml');
  const member = startCli(['run', file]);
  const notesEnd = (admin) => admin.fetchTopicOffsets(`${operator.name}.replayed`).then(([{ high }]) => Number(high));
  await operator.replay({}, { filter: () => false });

  await withAdmin(operator.brokers, async (admin) => {
    for (const round of range(3)) {
      const before = await notesEnd(admin);
      const replay = startCli(['quarantine', 'replay', file]);
      await operator.produce(range(100).map((index) => event('a', count + round * 100 + index)));
      // Notes are written inside a transaction, so this is soon after one has begun.
      await expect.poll(() => notesEnd(admin), { timeout: 60_000, interval: 5 }).toBeGreaterThan(before + 1000);
      replay.kill('SIGKILL');
      expect((await replay.done).signal).toBe('SIGKILL');
    }
  });
  const last = await runCli(['quarantine', 'replay', file, '--json']);
  expect(last.code, last.stderr).toBe(0);
  expect(JSON.parse(last.stdout).read).toSatisfy((read) => read > 1 && read < count);
  expect(member.process.exitCode, member.stderr).toBe(null);
  await eventually(async () => (await operator.read('a')).length).toBeGreaterThanOrEqual(count + 300);
  member.kill('SIGTERM');
  expect((await member.done).code).toBe(0);

  expect(ids(await readCommitted(operator.brokers, [`${operator.name}.a`]))).toEqual(range(count + 300));
  expect(await operator.waiting()).toMatchObject([{ value: BROKEN.value }]);
});
