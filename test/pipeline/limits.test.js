import { expect, test } from 'vitest';
import { MemorySchemaLog } from '../../src/drift/log.ts';
import { unaccounted } from '../support/accounted.js';
import { declared, event, start } from './run.js';

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const nameOf = (index) => `f_${String(index).replace(/\d/g, (digit) => 'abcdefghij'[digit])}`;
const nested = (levels) => `${'{"a":'.repeat(levels)}1${'}'.repeat(levels)}`;

test.each([
  ['100,000 levels of arrays', () => `${'['.repeat(1e5)}${']'.repeat(1e5)}`, 'too_deep', 'limits.depth'],
  ['100,000 levels in a payload string', () => JSON.stringify(nested(1e5)), 'too_deep', 'limits.depth'],
  ['a 20 MB value', () => `{"s":"${'x'.repeat(2e7)}"}`, 'too_large', 'limits.recordBytes'],
  [
    '100,000 keys',
    () => `{${times(1e5, (index) => `"${nameOf(index)}":1`)}}`,
    'too_many_fields',
    'limits.fieldsPerType',
  ],
  [
    '300,000 values that do not fit',
    () => `{"xs":[1,${Array(3e5).fill('true')}]}`,
    'too_many_values',
    'limits.recordBytes',
  ],
  ['one key 300,000 times', () => `{${Array(3e5).fill('"a":1')}}`, 'too_many_values', 'limits.recordBytes'],
])(
  '%s is refused by a message that names the key, teaches nothing, and the stream goes on',
  async (_, payload, code, key) => {
    const member = await start();
    const { quarantined, payloads } = await member.payloads('{"ok":1}', payload(), '{"ok":2}');
    expect(quarantined.map(({ failure }) => failure)).toMatchObject([{ code, message: expect.stringContaining(key) }]);
    expect([payloads, member.payloadDdl()]).toEqual([[{ ok: 1 }, { ok: 2 }], 'STRUCT<ok: BIGINT>']);
  },
);

test('a record may nest exactly as deep as the limit, up to the most that can be set', async () => {
  for (const depth of [5, 1000]) {
    const member = await start({ limits: { depth } });
    const { tally, codes } = await member.payloads(nested(depth - 1), nested(depth), nested(depth - 1));
    expect([tally.written, codes]).toEqual([2, ['too_deep']]);
  }
});

test('types past the limit are refused, and the known ones go on', async () => {
  const member = await start({ limits: { types: 3 } });
  const { outputs, quarantined } = await member.send(times(50, (index) => event('{}', `t${index % 25}`)));
  expect(outputs.map(({ type }) => type)).toEqual(['t0', 't1', 't2', 't0', 't1', 't2']);
  expect(quarantined[0].failure).toMatchObject({
    code: 'too_many_types',
    message: expect.stringContaining('limits.types'),
  });
});

test('an explosion is refused', async () => {
  const steps = ['a', 'b', 'c'].map((name) => ({ select: ['*', `explode(payload.xs) AS ${name}`] }));
  const member = await declared('xs ARRAY<INT>', { steps });
  const { quarantined, tally } = await member.payloads(`{"xs":[${times(1000, String)}]}`, '{"xs":[1,2]}');
  expect(quarantined[0].failure).toMatchObject({
    code: 'too_many_rows',
    message: expect.stringContaining('rowsPerRecord'),
  });
  expect(tally.of('t').rows).toBe(8);
});

test("a new id in each of 5,000 records makes one MAP, and one entry after the topology's", async () => {
  const schemaLog = new MemorySchemaLog();
  const member = await start({}, { schemaLog });
  for (let batch = 0; batch < 50; batch++) {
    const payloads = times(100, (index) => `{"carts":{"c${String(batch * 100 + index).padStart(4, '0')}":[{"n":1}]}}`);
    expect((await member.payloads(payloads)).texts).toEqual(payloads.map((payload) => event(payload)));
  }
  expect([member.payloadDdl(), schemaLog.entries.length]).toEqual([
    'STRUCT<carts: MAP<STRING, ARRAY<STRUCT<n: BIGINT>>>>',
    2,
  ]);
});

test('a new name in each record grows the log in step, then stops at fieldsPerType and names the hint', async () => {
  const schemaLog = new MemorySchemaLog();
  const member = await start({ limits: { fieldsPerType: 200 } }, { schemaLog });
  const drift = [];
  for (let index = 0; index < 400; index++) {
    const payload = `{"by":{"${nameOf(index)}":1}}`;
    const result = await member.payloads(payload);
    expect(unaccounted(event(payload), result.texts[0])).toEqual([]);
    drift.push(...result.drift);
  }
  expect(schemaLog.entries).toHaveLength(198);
  expect(schemaLog.entries.at(-1).length).toBeLessThan(schemaLog.entries[2].length + 10);
  expect(drift.filter(({ kind }) => kind === 'field_limit')).toMatchObject([
    { message: expect.stringContaining('"payload.by": MAP<') },
  ]);
});

test.each([{}, { 'payload.*.*': 'DOUBLE' }])(
  'what one batch teaches is spread over entries that a topic takes, with the hints %j',
  async (hints) => {
    const schemaLog = new MemorySchemaLog();
    const member = await start({ drift: { hints } }, { schemaLog });
    const long = '世'.repeat(100);
    const { tally } = await member.payloads(`{"${long}":{${times(1900, (index) => `"${long}${nameOf(index)}":1`)}}}`);
    expect([tally.written, tally.rescued]).toEqual([1, 0]);
    expect(Math.max(...schemaLog.entries.map((entry) => Buffer.byteLength(entry)))).toBeLessThan(600_000);
  },
);

test.each([
  ['letters', () => '世'.repeat(5e6)],
  ['back-quotes', () => '`'.repeat(7e6)],
])('a key of millions of %s does not stop the stream', async (_, key) => {
  const member = await declared('a INT', { steps: [{ drop: 'payload.a' }] });
  const { tally, values } = await member.payloads(`{"${key()}":1}`, '{"b":1}');
  expect([tally.written + tally.quarantined, values.at(-1).payload]).toEqual([2, { b: 1 }]);
});

test.each([
  [
    'long paths',
    `${`{"${'k'.repeat(255)}":`.repeat(190)}{${times(300, (index) => `"${nameOf(index)}":1`)}}${'}'.repeat(190)}`,
  ],
  ['arrays in arrays', `{${times(50, (index) => `"${nameOf(index)}":${'['.repeat(100)}1${']'.repeat(100)}`)}}`],
])('%s are rescued before they swell the log', async (_, payload) => {
  const schemaLog = new MemorySchemaLog();
  const { texts } = await (await start({ limits: { fieldsPerType: 300 } }, { schemaLog })).payloads(payload);
  expect(unaccounted(event(payload), texts[0])).toEqual([]);
  expect(schemaLog.entries.join('').length).toBeLessThan(60_000);
});

test('all types together stop learning before the log is too large to open', async () => {
  const member = await start();
  await member.payloads('{"a":1}');
  member.catalog.weight = 199_999;
  const { rescued, drift } = await member.payloads('{"a":1.5,"b":1,"c":1}');
  expect([rescued, member.payloadDdl()]).toEqual([['{"payload.b":1,"payload.c":1}'], 'STRUCT<a: DOUBLE>']);
  expect(drift.find(({ kind }) => kind === 'field_limit').message).toContain('all types together');
});
