import { existsSync, readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { afterAll, describe, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { killCommands, startCli } from '../support/cli.js';
import { scratch } from '../support/scratch.js';

const SMALL_HEAP = { NODE_OPTIONS: '--max-old-space-size=256' };
const TIMEOUT_MS = 300_000;

afterAll(killCommands);

/** A folder with `in.jsonl`, whose commands each take the topology that they are to run. */
function folder(lines) {
  const at = scratch({ 'in.jsonl': `${lines.join('\n')}\n` });
  async function command(words, topology, ...flags) {
    const file = scratch({ 't.yaml': stringify({ name: 'app', source: { topics: ['raw'] }, ...topology }) })('t.yaml');
    const { code, stdout, stderr } = await startCli([...words, file, ...flags], { env: SMALL_HEAP }).done;
    expect(code, stderr).toBe(0);
    return stdout;
  }
  const json = async (...args) => JSON.parse(await command(...args, '--json'));
  const linesOf = (file) => (existsSync(file) ? readFileSync(file, 'utf8').trimEnd().split('\n') : []);
  return {
    run: (topology) => json(['run'], topology, '--input', at('in.jsonl'), '--output', at('out')),
    replay: (topology) => json(['quarantine', 'replay'], topology, '--dir', at('out')),
    infer: (topology) => command(['infer', at('in.jsonl'), '--topology'], topology),
    tail: (topology) => command(['quarantine', 'tail'], topology, '--dir', at('out'), '--json'),
    show: (topology, type) => command(['schema', 'show'], topology, type, '--dir', at('out'), '--format', 'ddl'),
    read: (topic) => linesOf(at(`out/app.${topic}.jsonl`)).map((line) => JSON.parse(line)),
  };
}

const packed = (text) => JSON.stringify({ valueBase64: gzipSync(text).toString('base64') });

test(
  'equal elements wait in quarantine one by one, and replay delivers each once',
  async () => {
    const { run, replay, read } = folder(['[{"type":"a"},{"n":1},{"n":1}]', '[]', '[{"type":"a"},7]']);
    const before = { envelope: { split: '$', type: 'type' }, drift: { hints: { prise: 'INT' } } };
    const after = { envelope: { split: '$', type: ['type', 'n'] } };
    const unmatchedPaths = [{ key: 'drift.hints', path: 'prise' }];
    expect(await run(before)).toMatchObject({ read: 6, written: 2, dropped: 1, quarantined: 3, unmatchedPaths });
    expect(await replay(after)).toMatchObject({ written: 2, quarantined: 1 });
    expect(await replay(after)).toMatchObject({ written: 0, quarantined: 1 });
    expect(read('1')).toEqual([{ n: '1' }, { n: '1' }]);
    const places = read('quarantine').map(({ value, error }) => [value, error.line, error.index]);
    expect(places).toEqual([['{"n":1}', 1, 1], ['{"n":1}', 1, 2], ...Array(3).fill(['7', 3, 1])]);
  },
  TIMEOUT_MS,
);

test(
  'a batch that waited whole is split by replay, and only its failing element waits on',
  async () => {
    const { run, replay, read } = folder(['{"r":[{"type":"a"},{}]}']);
    const split = { envelope: { split: 'r', type: 'r.type' } };
    await run({ envelope: { type: 'r.type' } });
    expect(await replay(split)).toMatchObject({ written: 1, quarantined: 1 });
    expect(await replay(split)).toMatchObject({ written: 0, quarantined: 1 });
    expect(read('a')).toEqual([{ r: { type: 'a' } }]);
  },
  TIMEOUT_MS,
);

test(
  'infer sees the records that a run would',
  async () => {
    const { infer } = folder([JSON.stringify({ r: [{ body: btoa('{"n":1}') }] })]);
    expect(await infer({ envelope: { split: 'r', decode: ['r.body'] } })).toBe('r STRUCT<body: STRUCT<n: BIGINT>>\n');
  },
  TIMEOUT_MS,
);

describe("with Kafka Connect's wrapper", () => {
  const source = { topics: ['raw'], format: 'connect-json' };
  const field = (name, type, more) => ({ field: name, type, ...more });
  const fields = [
    field('born', 'int32', { name: 'io.debezium.time.Date' }),
    field('kind', 'string'),
    field('none', 'struct', { fields: [field('a b', 'float')] }),
    field('price', 'bytes', { name: 'org.apache.kafka.connect.data.Decimal', parameters: { scale: '2' } }),
    field('qty', 'int16'),
    field('tags', 'map', { keys: { type: 'string' }, values: { type: 'int8' } }),
  ];
  const schema = {
    type: 'struct',
    name: 'shop.Batch',
    fields: [field('r', 'array', { items: { type: 'struct', fields } })],
  };
  const row = { born: 19783, kind: 'a', none: null, price: 'B88=', qty: 1, tags: { x: 1 } };
  const line = JSON.stringify({ schema, payload: { r: [row] } });
  const DDL =
    'r STRUCT<born: DATE, kind: STRING, none: STRUCT<`a b`: FLOAT>, price: DECIMAL(38,2), qty: SMALLINT, tags: MAP<STRING, TINYINT>>';

  test(
    "a replayed element keeps its writer's types and name, however often it fails",
    async () => {
      const { run, replay, read, show } = folder([line]);
      const before = { source, envelope: { split: 'r', type: 'r.type' } };
      const after = { source, envelope: { split: 'r', type: { expr: '_kafka.schema' } } };
      await run(before);
      expect(await replay(before)).toMatchObject({ written: 0, quarantined: 1 });
      expect(await replay(after)).toMatchObject({ written: 1, quarantined: 0 });
      expect(read('shop.Batch')).toEqual([{ r: { ...row, born: '2024-03-01', price: 19.99 } }]);
      expect(await show(after, 'shop.Batch')).toContain(DDL);
    },
    TIMEOUT_MS,
  );

  test(
    'infer gives the types that a run learns, though some values have no wrapper',
    async () => {
      const { infer } = folder(['{"r":{"tags":{}}}', line, '{"r":{"tags":{"y":null}}}']);
      expect(await infer({ source, envelope: { split: 'r' } })).toBe(`${DDL}\n`);
    },
    TIMEOUT_MS,
  );
});

test(
  'replay and tail do not decode an element twice, and replay does what the topology has gained',
  async () => {
    const item = { M: { size: { M: { S: { S: 'small' } } }, note: { S: '{"n":1}' } } };
    const { run, replay, read, tail } = folder([JSON.stringify({ r: { L: [item] }, beside: '[1]' })]);
    const envelope = { decode: [{ path: 'r', as: 'dynamodb' }], split: 'r', type: 'r.type' };
    await run({ envelope });
    expect(await tail({ envelope, redact: { fields: { 'r.size.S': 'drop' } } })).not.toContain('small');
    await replay({ envelope: { decode: [...envelope.decode, 'beside', 'r.note'], split: 'r' } });
    expect(read('event')).toEqual([{ r: { size: { S: 'small' }, note: { n: 1 } }, beside: [1] }]);
  },
  TIMEOUT_MS,
);

test(
  'a forwarded tombstone is the line null',
  async () => {
    const { run, read } = folder(['{"key":"k","value":{"n":1}}', '{"key":"k","value":null}']);
    await run({ source: { topics: ['raw'], tombstones: 'forward' }, envelope: { type: { expr: '_kafka.topic' } } });
    expect(read('raw')).toEqual([{ n: 1 }, null]);
  },
  TIMEOUT_MS,
);

test(
  'under a heap of 256 MB, what unpacks or splits past a limit is quarantined, and the stream goes on',
  async () => {
    const big = 'x'.repeat(1e6);
    const { run, read } = folder([
      packed(' '.repeat(2e7)),
      packed(`{"r":[${'0,'.repeat(8e6)}0]}`),
      packed(JSON.stringify({ big, r: Array(100_000).fill(1) })),
      packed(JSON.stringify({ big, r: Array(70).fill(1) })),
      packed('{"r":[2]}'),
    ]);
    const summary = await run({ envelope: { split: 'r', type: { expr: "coalesce(_kafka.key, 'a')" } } });
    expect(summary.quarantinedBy).toEqual({ too_large: 1, too_many_rows: 3 });
    expect(read('a')).toEqual([{ r: 2 }]);
  },
  TIMEOUT_MS,
);

test(
  'a large envelope fits where the steps drop it, and a batch with much output is written in parts',
  async () => {
    const value = (n, count) => packed(JSON.stringify({ big: 'x'.repeat(1e6), r: Array(count).fill(n) }));
    const envelope = { split: 'r', schema: 'big STRING, r INT', type: { expr: "coalesce(_kafka.key, 'a')" } };
    const dropping = await folder([value(0, 70)]).run({ envelope, routes: { a: { steps: [{ drop: 'big' }] } } });
    expect(dropping).toMatchObject({ written: 70, quarantined: 0 });

    // A run's first batches have one record each, so small ones go before.
    const { run, read } = folder([...Array(40).fill('{"r":0}'), value(1, 18), value(2, 1), value(3, 1)]);
    await run({ envelope });
    expect(read('a').map(({ r }) => r)).toEqual([...Array(40).fill(0), ...Array(18).fill(1), 2, 3]);
  },
  TIMEOUT_MS,
);
