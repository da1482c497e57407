// @module-tag kafka
// @module-tag java
import { randomBytes } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import avro from 'avsc';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { killCommands, startCli } from '../support/cli.js';
import { command, report } from '../support/command.js';
import { headerText } from '../support/java-consumer.js';
import { replayKafka } from '../support/operator.js';
import { PipelineOnKafka } from '../support/pipeline-on-kafka.js';
import { frame, registerSchema, startRegistry } from '../support/registry.js';
import { scratch } from '../support/scratch.js';

afterAll(killCommands);

const SPLIT = { split: 'payload', type: 'payload.type' };
const batch = (...payload) => JSON.stringify({ id: 'b', payload });
const payloads = (records) => records.map(({ value }) => JSON.parse(value).payload);
const causes = (records) =>
  records.map((record) => ['code', 'index', 'stub'].map((name) => headerText(record, `driftgate.error.${name}`)));

test('equal elements are quarantined and replayed one by one, with the place that they were first read at', async () => {
  const on = await PipelineOnKafka.create();
  const timestampMs = Date.now() - 1000;
  const value = gzipSync(batch({ type: 't' }, { kind: 't' }, { kind: 't' }, {}));
  await on.produce([{ value, key: 'k', timestampMs, headers: [['h', Buffer.from('v')]] }]);
  await on.run({ envelope: SPLIT });

  const select = ['payload', '_kafka.topic', '_kafka.offset', '_kafka.timestamp', '_kafka.key', '_kafka.headers'];
  const envelope = { ...SPLIT, type: ['payload.type', 'payload.kind'] };
  const fixed = await on.plan({ envelope, routes: { t: { steps: [{ select }] } } });
  expect((await replayKafka(fixed)).tally).toMatchObject({ written: 2, quarantined: 1 });
  expect((await replayKafka(fixed)).tally).toMatchObject({ written: 0, quarantined: 1 });

  const [written, quarantined] = await on.readWithJava('t', 'quarantine');
  expect(payloads(written)).toEqual([{ type: 't' }, { kind: 't' }, { kind: 't' }]);
  const { timestamp, ...place } = JSON.parse(written[2].value);
  expect(place).toEqual({ payload: { kind: 't' }, topic: on.topic('raw'), offset: 0, key: 'k', headers: { h: 'v' } });
  expect(Date.parse(timestamp)).toBe(timestampMs);
  expect(causes(quarantined).map(([, index]) => index)).toEqual(['1', '2', '3', '3', '3']);
});

test('an element that its topic refuses is quarantined alone, and its stub brings back only that element', async () => {
  const on = await PipelineOnKafka.create();
  const small = { config: { 'max.message.bytes': '5000' } };
  await Promise.all([on.createTopic('t', small), on.createTopic('quarantine', small)]);
  const large = { type: 't', s: randomBytes(6000).toString('hex') };
  await on.produce([batch({ type: 't', s: 'a' }, large, { type: 't', s: 'b' })]);
  await on.run({ envelope: SPLIT });
  expect(payloads(await on.read('t')).map(({ s }) => s)).toEqual(['a', 'b']);
  expect(causes(await on.read('quarantine'))).toEqual([['output_too_large', '1', 'true']]);

  await on.reconfigure('t', { 'max.message.bytes': '100000' });
  const unsplit = await on.plan({ envelope: { type: 'id' } });
  expect((await replayKafka(unsplit)).tally).toMatchObject({ written: 0, quarantined: 1 });
  const plan = await on.plan({ envelope: SPLIT });
  expect((await replayKafka({ ...plan, redeclare: true })).tally).toMatchObject({ read: 1, written: 1 });
  expect((await replayKafka(plan)).tally.read).toBe(0);
  expect(payloads(await on.read('t')).map(({ s }) => s)).toEqual(['a', 'b', large.s]);
});

test("an element of an Avro value has its writer's types and name in replay, and in infer", async () => {
  const registry = await startRegistry();
  onTestFinished(registry.stop);
  const fields = [
    { name: 'born', type: { type: 'int', logicalType: 'date' } },
    { name: 'qty', type: 'int' },
  ];
  const items = { type: 'array', items: { type: 'record', name: 'Row', fields } };
  const schema = { type: 'record', name: 'Batch', fields: [{ name: 'r', type: items }] };
  const id = await registerSchema(registry.url, 'Batch', schema);
  const on = await PipelineOnKafka.create();
  await on.produce([{ value: frame(id, avro.Type.forSchema(schema).toBuffer({ r: [{ born: 19783, qty: 1 }] })) }]);
  function topology(type) {
    const common = { name: on.name, kafka: { brokers: on.brokers }, registry: { url: registry.url } };
    const text = JSON.stringify({ ...common, source: { topics: [on.topic('raw')] }, envelope: { split: 'r', type } });
    return scratch({ 't.yaml': text })('t.yaml');
  }
  const [before, after] = [topology('r.type'), topology({ expr: '_kafka.schema' })];

  expect(await report(['run', before, '--until-end'])).toMatchObject({ quarantined: 1 });
  expect(await report(['quarantine', 'replay', before])).toMatchObject({ quarantined: 1 });
  expect(await report(['quarantine', 'replay', after])).toMatchObject({ written: 1 });
  const [written] = await on.read('Batch');
  expect(`${written.value}`).toBe('{"r":{"born":"2024-03-01","qty":1}}');
  expect(headerText(written, 'driftgate.error.element')).toBeUndefined();
  const ddl = 'r STRUCT<born: DATE, qty: INT>\n';
  expect((await command(['schema', 'show', after, 'Batch', '--format', 'ddl'])).stdout).toContain(ddl);
  expect((await command(['infer', '-t', on.topic('raw'), '--topology', after])).stdout).toBe(ddl);
});

test('an element with no key for a compacted topic is quarantined alone', async () => {
  const on = await PipelineOnKafka.create();
  await on.createTopic('c', { config: { 'cleanup.policy': 'compact' } });
  await on.produce([batch({ type: 't' }, { type: 'c' }, { type: 't' })]);
  await on.run({ envelope: SPLIT });
  expect(await on.read('t')).toHaveLength(2);
  expect(causes(await on.read('quarantine'))).toEqual([['output_null_key', '1', undefined]]);
});

test('a forwarded tombstone keeps its key and its place in order', async () => {
  const on = await PipelineOnKafka.create();
  const values = [null, '{"payload":{"n":1}}', null];
  await on.produce(values.map((value) => ({ key: 'k', value })));
  const envelope = { type: { expr: "substring_index(_kafka.topic, '.', -1) || '-out'" } };
  await on.run({ source: { tombstones: 'forward' }, envelope });
  const [written] = await on.readWithJava('raw-out');
  expect(written.map(({ key, value }) => [`${key}`, value && `${value}`])).toEqual(values.map((value) => ['k', value]));
});

test('produce sends lines that are piped in, though none is JSON', async () => {
  const on = await PipelineOnKafka.create();
  const args = ['produce', '-t', on.topic('raw'), '-b', on.brokers.join(',')];
  expect(await startCli(args, { input: 'oops\nwell, again\n' }).done).toMatchObject({ code: 0 });
  expect((await on.read('raw')).map(({ value }) => `${value}`)).toEqual(['oops', 'well, again']);
});
