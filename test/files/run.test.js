import { appendFileSync, existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { PassThrough } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { runFiles } from '../../src/files/run.ts';
import { parseTopology } from '../../src/topology/load.ts';
import { scratch } from '../support/scratch.js';
import { contents, event, jsonLines, listener, planOf, runText, TOPOLOGY } from './support.js';

const run = async (input, output, options) =>
  runFiles(await planOf(), { input, output, logger: listener(), ...options });

describe('a file run', () => {
  it('writes one file for each topic, and quarantines with file and line', async () => {
    const path = scratch({ 'in.jsonl': `${event('a', { n: 1 })}\n{"type":\n${event('b')}` });
    const { tally, catalog } = await run([path('in.jsonl')], path('out'));
    expect([tally.read, tally.written, tally.quarantined]).toEqual([3, 2, 1]);
    expect(catalog.types.get('a').topic).toBe('t.a');
    expect(Object.keys(contents(path('out')))).toEqual(
      ['a', 'b', 'drift', 'quarantine', 'schemas'].map((name) => `t.${name}.jsonl`),
    );
    expect(jsonLines(path('out/t.a.jsonl'))).toEqual([{ type: 'a', payload: { n: 1 } }]);
    expect(jsonLines(path('out/t.quarantine.jsonl'))).toMatchObject([
      {
        value: '{"type":',
        error: { code: 'malformed_json', stage: 'envelope', file: path('in.jsonl'), line: 3, attempts: 1 },
      },
    ]);
  });

  it('appends, and goes on from the schema log', async () => {
    const [plan, out] = [await planOf(), scratch()];
    await runText(plan, out(), event('a', { n: 1 }));
    const { catalog } = await runText(plan, out(), event('a', { n: 2, s: 'x' }));
    expect(catalog.types.get('a').version).toBe(2);
    expect(jsonLines(out('t.a.jsonl')).map(({ payload }) => payload.n)).toEqual([1, 2]);
  });

  it('writes the same lines for a pretty-printed input as for a clean one', async () => {
    const plan = await planOf('routes: { a: { schema: blob STRING } }');
    const value = { type: 'a', payload: { blob: { xs: [1, 2] }, more: { s: 'a b' } } };
    const out = scratch();
    await runText(plan, out('clean'), JSON.stringify(value));
    await runText(plan, out('pretty'), JSON.stringify([value], null, 2).replaceAll('\n', '\r\n'));
    expect(contents(out('pretty'))['t.a.jsonl']).toBe(contents(out('clean'))['t.a.jsonl']);
  });

  it('keeps a record on one line when its payload is a string of pretty JSON', async () => {
    const out = scratch();
    await runText(await planOf(), out(), event('a', '{\r\n "n": 1\r\n}').repeat(2));
    expect(jsonLines(out('t.a.jsonl'))).toEqual(Array(2).fill({ type: 'a', payload: { n: 1 } }));
    expect(contents(out())['t.a.jsonl']).not.toContain('\r');
  });

  it('writes JSON whatever the format, with no registry', async () => {
    const out = scratch();
    await runText(await planOf('output: { format: avro }'), out(), event('a', { n: 1 }));
    expect(jsonLines(out('t.a.jsonl'))).toEqual([{ type: 'a', payload: { n: 1 } }]);
  });

  it('quarantines a line that is not UTF-8 with its bytes, and names --encoding', async () => {
    const out = scratch();
    const legacy = Buffer.from('{"type":"a","payload":{"s":"caf\xE9"}}', 'latin1');
    const { tally } = await runText(await planOf(), out(), Buffer.concat([legacy, Buffer.from(`\n${event('a')}`)]));
    expect(tally.written).toBe(1);
    expect(jsonLines(out('t.quarantine.jsonl'))).toMatchObject([
      {
        valueBase64: legacy.toString('base64'),
        error: { code: 'not_utf8', message: expect.stringContaining('--encoding') },
      },
    ]);
  });

  it('takes the type from the headers of a wrapped line', async () => {
    const plan = await parseTopology('{ name: t, source: { topics: raw }, envelope: { type: { header: kind } } }');
    const out = scratch();
    await runText(
      plan,
      out(),
      '{"key":"k","headers":{"kind":"a"},"value":{"n":1.10}}\n{"key":"k","headers":{"h":null},"value":{ }}',
    );
    expect(contents(out())['t.a.jsonl']).toBe('{"n":1.10}\n');
    expect(jsonLines(out('t.quarantine.jsonl'))).toMatchObject([
      { value: '{ }', key: 'k', headers: { h: null }, error: { code: 'missing_type' } },
    ]);
  });

  it('stops under FAILFAST with the records before the malformed one written', async () => {
    const out = scratch();
    const running = runText(await planOf('  mode: FAILFAST'), out(), `${event('a')}{\n${event('a')}`);
    await expect(running).rejects.toThrow(/^stdin:2: .*FAILFAST.*up to line 1 of stdin/);
    expect(jsonLines(out('t.a.jsonl'))).toHaveLength(1);
  });

  it('writes nothing when one input is not JSON', async () => {
    const path = scratch({ 'a.jsonl': event('a'), 'b.csv': 'a,b\n1,2\n' });
    await expect(run([path('a.jsonl'), path('b.csv')], path('out'))).rejects.toThrow(/b.csv is CSV/);
    expect(existsSync(path('out'))).toBe(false);
  });

  it('refuses a plan whose schemas were not fetched', async () => {
    const plan = await parseTopology(`${TOPOLOGY}routes: { a: { schema: { table: a, url: u } } }`);
    await expect(runText(plan, scratch()(), event('a'))).rejects.toThrow(/the table a.*not checked/);
  });

  it('ends at a signal while it waits for its first record', async () => {
    const [plan, stdin, stop] = [await planOf(), new PassThrough(), new AbortController()];
    stdin.once('newListener', () => setImmediate(() => stop.abort()));
    const running = runText(plan, scratch()(), '', { stdin, signal: stop.signal });
    await expect(running).rejects.toThrow('interrupted while waiting for stdin');
  });

  it("shows a silent pipe's records, keeps a second run out, and ends at a signal", async () => {
    const [plan, out] = [await planOf(), scratch()];
    const stdin = new PassThrough();
    const stop = new AbortController();
    stdin.write(event('a'));
    const running = runText(plan, out(), '', { stdin, signal: stop.signal });
    await expect.poll(() => contents(out())['t.a.jsonl'], { timeout: 20_000 }).toBe(event('a'));
    await expect(runText(plan, out(), event('a'), { fresh: true })).rejects.toThrow(
      `in use by another run (process ${process.pid})`,
    );
    stop.abort();
    expect(await running).toMatchObject({ interrupted: true, tally: { read: 1 } });
    await runText(plan, out(), event('a'));
    expect(jsonLines(out('t.a.jsonl'))).toHaveLength(2);
  });
});

describe('the output folder', () => {
  it('holds every type, each in a file of its own inside it, also where case is ignored', async () => {
    const types = ['../up', '/abs', '..', 'a\\b', 'Pay', 'pay', 'con', 'con.x', 't.schemas', 'x'.repeat(250), 'a\0b'];
    const path = scratch();
    const { catalog } = await runText(
      await planOf('output: { topic: "{type}" }'),
      path('out'),
      types.map((type) => event(type)).join(''),
    );
    const files = types.map((type) => `${catalog.types.get(type).topic}.jsonl`);
    expect(readdirSync(path())).toEqual(['out']);
    expect(new Set(files.map((file) => file.toLowerCase())).size).toBe(types.length);
    expect(files).not.toContain('con.jsonl');
    expect(files.flatMap((file) => jsonLines(path(`out/${file}`)).map(({ type }) => type))).toEqual(types);
  });

  it('is not left through an edited journal', async () => {
    const path = scratch({ 'mine.jsonl': 'mine', 'out/.driftgate/t.json': '{"format":1,"topics":["../mine"]}' });
    await expect(runText(await planOf(), path('out'), event('a'), { fresh: true })).rejects.toThrow(/not a topic name/);
    expect(readFileSync(path('mine.jsonl'), 'utf8')).toBe('mine');
  });

  it.each([
    ['its journal', () => {}],
    ['its schema log alone', (out) => rmSync(out('.driftgate'), { recursive: true })],
  ])("loses only our files to --fresh, known by %s, and the user's are never appended to", async (_, prepare) => {
    const [plan, out] = [await planOf(), scratch({ 't.b.jsonl': 'mine', 'notes.txt': 'mine' })];
    await runText(plan, out(), event('a') + event('b'));
    prepare(out);
    const { catalog } = await runText(plan, out(), event('c'), { fresh: true });
    expect([...catalog.types.keys()]).toEqual(['c']);
    expect(Object.keys(contents(out()))).toEqual(
      ['b', 'c', 'drift', 'quarantine', 'schemas'].map((name) => `t.${name}.jsonl`),
    );
    expect([readFileSync(out('t.b.jsonl'), 'utf8'), readFileSync(out('notes.txt'), 'utf8')]).toEqual(['mine', 'mine']);
  });

  it("is refused where the user's file has the name of a topic that the topology names", async () => {
    const out = scratch({ 'all.jsonl': 'mine' });
    await expect(runText(await planOf('output: { topic: all }'), out(), event('a'))).rejects.toThrow(
      /all.jsonl exists/,
    );
    expect(contents(out())['all.jsonl']).toBe('mine');
  });

  it.each(['out', ''])('is not read back when it is %j of the input folder', async (output) => {
    const path = scratch({ 'in.jsonl': event('a') });
    await run([path()], path(output));
    expect((await run([path()], path(output))).tally.read).toBe(1);
    await expect(run([path(`${output}/t.a.jsonl`)], path(output), { fresh: true })).rejects.toThrow(
      /is an output of this topology/,
    );
  });

  it('gets no line glued to one that was cut short', async () => {
    const [plan, out, logger] = [await planOf(), scratch(), listener()];
    await runText(plan, out(), event('a') + event('b'));
    appendFileSync(out('t.a.jsonl'), '{"type":"a","pay');
    appendFileSync(out('t.schemas.jsonl'), '{"format":1,');
    appendFileSync(out('t.b.jsonl'), '{"whole":true}');
    await runText(plan, out(), event('a', { n: 1 }) + event('b'), { logger });
    expect(['a', 'b', 'schemas'].map((name) => jsonLines(out(`t.${name}.jsonl`)).length)).toEqual([2, 3, 4]);
    expect(logger.warnings).toContainEqual(
      expect.stringMatching(/t.a.jsonl ended in an unfinished line, whose 16 bytes/),
    );
  });

  it('is refused where a newer release wrote it', async () => {
    const out = scratch({ '.driftgate/t.json': '{"format":2}' });
    await expect(runText(await planOf(), out(), event('a'))).rejects.toThrow(/newer release/);
  });
});
