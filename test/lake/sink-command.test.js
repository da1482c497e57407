// @module-tag python
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { PassThrough } from 'node:stream';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { command, startCommand, toLines } from '../support/command.js';
import { scratch } from '../support/scratch.js';
import { startReaders } from '../support/table-readers.js';

let readers;

beforeAll(async () => {
  readers = await startReaders();
}, 600_000);

afterAll(() => readers?.stop());

const event = (id, type, payload = {}, ts = '2024-03-01T10:00:00Z') => ({ id, type, ts, payload });

function setUp(tables = {}, rest = {}) {
  const envelope = { schema: 'id INT, type STRING, ts TIMESTAMP, payload STRING', type: 'type', payload: 'payload' };
  const path = scratch({
    't.yaml': JSON.stringify({ name: 'shop', source: { topics: ['raw'] }, envelope, tables, ...rest }),
  });
  const location = (name) => path(`${tables.warehouse ?? 'lake'}/shop/${name}`);
  const format = tables.format ?? 'iceberg';
  const runArguments = ['run', path('t.yaml'), '--input', '-', '--output', path('out')];
  return {
    path,
    location,
    runArguments,
    run: (events, ...flags) => command([...runArguments, ...flags], { stdin: toLines(events) }),
    sink: (...flags) => command(['sink', path('t.yaml'), '--dir', path('out'), ...flags]),
    names: () => readdirSync(location('')).sort(),
    async rows(name) {
      const texts = await readers.rows(format === 'iceberg' ? 'pyiceberg' : 'deltalake', {
        format,
        location: location(name),
      });
      return texts.map((text) => JSON.parse(text)).sort((a, b) => a._kafka_offset - b._kafka_offset);
    },
    partitioning(name) {
      const version = readFileSync(`${location(name)}/metadata/version-hint.text`, 'utf8');
      const metadata = JSON.parse(readFileSync(`${location(name)}/metadata/v${version}.metadata.json`, 'utf8'));
      return metadata['partition-specs'][0].fields.map(({ transform }) => transform);
    },
  };
}

describe.each(['iceberg', 'delta'])('a sink of a file run to %s', (format) => {
  it('goes on from its last commit, follows the schema, and commits nothing twice', async () => {
    const { run, sink, rows, location } = setUp({ format });
    expect(await run([event(1, 'a', { n: 1 })], '--sink')).toMatchObject({ code: 0 });
    await run([event(2, 'a', { n: 1.5, geo: { lat: 2 } }), event(3, 'a', { n: 'n/a' })]);
    const { code, stdout } = await sink();
    expect(code).toBe(0);
    expect(stdout).toMatch(/^a +2 +3$/m);
    expect(stdout).toContain(`SELECT * FROM ${format}_scan('${location('a')}')`);
    const files = readdirSync(location('a'), { recursive: true });
    expect(JSON.parse((await sink('--json')).stdout).tables).toMatchObject([
      { name: 'a', written: 0, rows: 3, lag: 0 },
    ]);
    expect(readdirSync(location('a'), { recursive: true })).toEqual(files);
    expect(await rows('a')).toMatchObject([
      { id: 1, payload: { n: 1, n__double: null, geo: null } },
      { id: 2, payload: { n: null, n__double: 1.5, geo: { lat: 2 } } },
      { id: 3, _rescued_data: '{"payload.n":"n/a"}' },
    ]);
  });

  it('writes each record once beside other sinks', async () => {
    const { run, sink, rows } = setUp({ format });
    for (const first of [0, 50]) {
      await run(Array.from({ length: 50 }, (_, index) => event(first + index, 'a', { [`f${first}`]: true })));
      expect((await Promise.all([sink(), sink(), sink()])).map(({ code }) => code)).toEqual([0, 0, 0]);
    }
    expect((await rows('a')).map(({ id }) => id)).toEqual([...Array(100).keys()]);
  });

  it('refuses tables of a run that was started anew, unless they are inside its folder', async () => {
    const outside = setUp({ format });
    await outside.run([event(1, 'a')], '--sink');
    const { code, stdout } = await outside.run([event(2, 'a'), event(3, 'a')], '--fresh', '--sink');
    expect([code, stdout]).toEqual([1, expect.stringMatching(/a has stopped: shop.a has been recreated.*Drop /)]);
    expect(await outside.rows('a')).toMatchObject([{ id: 1 }]);

    const inside = setUp({ format, warehouse: 'out/lake' });
    await inside.run([event(1, 'a'), event(1, 'b')], '--sink');
    writeFileSync(inside.location('notes.txt'), 'mine');
    expect(await inside.run([event(2, 'a')], '--fresh', '--sink')).toMatchObject({ code: 0 });
    expect(await inside.rows('a')).toMatchObject([{ id: 2 }]);
    expect(inside.names()).toEqual(['a', 'notes.txt']);
  });
});

describe('a sink', () => {
  it('names tables after topics or routes, and keeps apart those that would meet', async () => {
    const routes = { order: { table: { name: 'orders' } }, 'git.*': { table: { name: 'x_{type}' } } };
    const { run, names, rows } = setUp({}, { routes });
    await run(
      ['Invoice.Paid', 'invoice-paid', 'order', 'git.../Push'].map((type, id) => event(id, type)),
      '--sink',
    );
    expect(names()).toEqual(['invoice_paid', 'invoice_paid_2', 'orders', 'x_git____push']);
    expect(await rows('invoice_paid_2')).toMatchObject([{ type: 'invoice-paid' }]);
  });

  it("gives a route's name to its present topic, and never mixes two topics in a table", async () => {
    const { run, path, rows, names } = setUp({}, { routes: { a: { table: { name: 'first' } } } });
    const move = (name) => {
      const routes = { a: { output: { topic: 'shop.a.v2' }, table: { name } } };
      writeFileSync(path('t.yaml'), JSON.stringify({ ...JSON.parse(readFileSync(path('t.yaml'), 'utf8')), routes }));
    };
    await run([event(1, 'a')], '--sink');
    move('first');
    expect(await run([event(2, 'a')], '--sink')).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('is written from shop.a, not shop.a.v2'),
    });
    move('second');
    expect(await run([], '--sink')).toMatchObject({ code: 0 });
    expect(names()).toEqual(['a', 'first', 'second']);
    expect(await rows('second')).toMatchObject([{ id: 2 }]);
  });

  it('writes only the types that are named, and knows a misspelt one', async () => {
    const { run, sink, names } = setUp();
    await run([event(1, 'click'), event(2, 'view')]);
    expect(await sink('clik')).toMatchObject({ code: 1, stderr: expect.stringContaining('did you mean click?') });
    await sink('click');
    expect(names()).toEqual(['click']);
  });

  it('stops a table that cannot be written, says why, and writes the others', async () => {
    const { run, rows } = setUp({}, { routes: { a: { table: { partitionBy: ['day(payload.when)'] } } } });
    const { code, stdout, stderr } = await run([event(1, 'a', { n: 1 }), event(2, 'b')], '--sink');
    expect(code).toBe(1);
    for (const text of [stdout, stderr]) expect(text).toMatch(/a has stopped: .*payload\.when/);
    expect(await rows('b')).toMatchObject([{ id: 2 }]);
  });

  it('leaves out a partition column that only other tables have, and refuses one that none has', async () => {
    const { run, partitioning } = setUp({ partitionBy: ['day(ts)', 'payload.country'] });
    await run([event(1, 'a', { country: 'NO' }), event(2, 'b')], '--sink');
    expect([partitioning('a'), partitioning('b')]).toEqual([['day', 'identity'], ['day']]);
    expect(await setUp({ partitionBy: ['day(tss)'] }).run([event(1, 'a')], '--sink')).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('tss'),
    });
  });

  it('writes the quarantine, redacted', async () => {
    const { run, rows } = setUp({ quarantine: true }, { redact: { fields: { '**.email': 'drop' } } });
    await run([{ id: 1, payload: { email: 'ann@example.com', n: 1 } }, '{"email":"bob@example.com'], '--sink');
    const found = await rows('quarantine');
    expect(found).toMatchObject([
      { value: '{"id":1,"payload":{"n":1}}', error: { code: 'missing_type', line: 1 }, _rescued_data: null },
      { value: null, error: { code: 'malformed_json' }, _rescued_data: null },
    ]);
    expect(JSON.stringify(found)).not.toContain('example.com');
  });

  it('commits while a pipe is still open', async () => {
    const { runArguments, location, rows } = setUp({ commitSeconds: 1 });
    const stdin = new PassThrough();
    const running = startCommand([...runArguments, '--sink'], { stdin });
    stdin.write(toLines([event(1, 'a')]));
    await vi.waitUntil(() => existsSync(`${location('a')}/metadata/v2.metadata.json`), { timeout: 50_000 });
    stdin.end(toLines([event(2, 'a')]));
    expect(await running.done).toMatchObject({ code: 0 });
    expect(await rows('a')).toMatchObject([{ id: 1 }, { id: 2 }]);
  });

  it('says what to add to a topology without tables', async () => {
    const { run, path } = setUp({}, { tables: undefined });
    expect(await run([], '--sink')).toMatchObject({ code: 2, stderr: expect.stringContaining('add tables:') });
    expect(existsSync(path('out'))).toBe(false);
  });
});
