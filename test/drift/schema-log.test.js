import { readFileSync } from 'node:fs';
import { describe, expect, test, vi } from 'vitest';
import { Catalog } from '../../src/drift/catalog.ts';
import { MemorySchemaLog } from '../../src/drift/log.ts';
import { approve, rollback } from '../../src/drift/steering.ts';
import { MemoryRun, SILENT } from '../../src/pipeline/memory.ts';
import { formatSchema } from '../../src/schema/format.ts';
import { declared, event, planOf, start } from '../pipeline/run.js';

/** Members and an operator who share one log. */
function group() {
  const entries = [];
  const operator = async () => {
    const store = { schemaLog: new MemorySchemaLog(entries), announce: async () => {} };
    return [store, await Catalog.read(store.schemaLog)];
  };
  return {
    entries,
    join: (topology, services) => start(topology, { schemaLog: new MemorySchemaLog(entries), ...services }),
    approve: async (paths) => approve(...(await operator()), 't', paths),
    rollback: async (version) => rollback(...(await operator()), 't', version),
  };
}
const route = (schema, more) => ({ routes: { t: { schema, ...more } } });

const STORED_TOPOLOGY = route("id STRING NOT NULL COMMENT 'key'", {
  drift: { newFields: 'review', hints: { 'by.*': 'DATE' } },
  steps: [{ select: ['*'] }, { align: 'type STRING' }],
  output: { topic: 'orders' },
});

describe('members that race', () => {
  test('merge again after losing, and end with the same versions', async () => {
    const { join, entries } = group();
    const [a, b] = [await join(), await join()];
    const [first, second] = await Promise.all([a.payloads('{"a":1,"x":1}'), b.payloads('{"b":1,"x":true}')]);
    await a.send();
    expect(entries.map((entry) => JSON.parse(entry).base)).toEqual([undefined, 0, 0, 1]);
    expect([a.payloadDdl(), b.payloadDdl()]).toEqual(Array(2).fill('STRUCT<a: BIGINT, x: BIGINT, b: BIGINT>'));
    expect(second.rescued).toEqual(['{"payload.x":true}']);
    expect([...first.kinds, ...second.kinds].filter((kind) => kind === 'new_type')).toHaveLength(1);
  });

  test('hold a field once, although two partitions bring it at once', async () => {
    const member = await declared('id INT', { drift: { newFields: 'review' } });
    await member.payloads('{"id":1}');
    const results = await Promise.all([member.payloads('{"a":1}'), member.payloads('{"a":2}')]);
    expect(results.flatMap(({ kinds }) => kinds).filter((kind) => kind === 'held')).toHaveLength(1);
  });

  test('an append that fails in doubt is announced once, and the batch can be tried again', async () => {
    const schemaLog = new MemorySchemaLog();
    const member = await start({}, { schemaLog });
    const append = schemaLog.append.bind(schemaLog);
    schemaLog.append = async (entries) => {
      await append(entries);
      throw new Error('timed out');
    };
    await expect(member.payloads('{"a":1}')).rejects.toThrow('timed out');
    expect(await member.payloads('{"a":1}')).toMatchObject({ payloads: [{ a: 1 }], kinds: ['new_type'] });
  });
});

describe('declarations', () => {
  test('an edit is an entry; what is no longer declared stays, as if learned', async () => {
    const { join } = group();
    await (await join(route('id INT NOT NULL'))).payloads('{"id":1,"total":1.5}');
    const edited = await join(route('total DECIMAL(6,2)'));
    expect(edited.payloadDdl()).toBe('STRUCT<id: INT, total: DECIMAL(6,2)>');
    const { texts, kinds } = await edited.payloads('{"id":3000000000,"total":1.5}');
    expect([texts, kinds]).toEqual([[event('{"id":3000000000,"total":1.50}')], ['declared', 'evolved']]);
  });

  test('a restart with the same topology appends nothing', async () => {
    const { join, entries } = group();
    await (await join(route('id INT'))).payloads('{"id":1,"b":2}');
    await (await join(route('id INT'))).payloads('{"id":1,"b":2}');
    expect(entries.map((entry) => JSON.parse(entry).kind)).toEqual(['topology', 'learn']);
  });

  test('an old member, running or restarted, does not undo a new one', async () => {
    const { join } = group();
    const old = await join(route('n INT'));
    await old.payloads('{"n":1}');
    await join(route('n STRING'));
    expect((await old.payloads('{"n":1}')).payloads).toEqual([{ n: '1' }]);
    expect((await join(route('n INT'))).payloadDdl()).toBe('STRUCT<n: STRING>');
  });

  test('a type that an old member meets first still gets the new declaration', async () => {
    const { join } = group();
    const old = await join(route('n INT'));
    const fresh = await join(route('n STRING'));
    await old.payloads('{"n":1}');
    await fresh.payloads('{"n":1}');
    expect((await old.payloads('{"n":1}')).payloads).toEqual([{ n: '1' }]);
  });

  test('nor does one whose topology never had to declare anything', async () => {
    const { join } = group();
    await (await join(route('n INT'))).payloads('{"n":1}');
    const quiet = { routes: { ...route('n INT').routes, unseen: { schema: 'a INT' } } };
    await join(quiet);
    await join(route('n STRING'));
    expect((await join(quiet)).payloadDdl()).toBe('STRUCT<n: STRING>');
  });

  test('an old topology warns, and holds again when it is redeclared', async () => {
    const { join, entries } = group();
    await (await join(route('n INT'))).payloads('{"n":1}');
    await join(route('n STRING NOT NULL', { output: { topic: 'bad' } }));
    const warn = vi.fn();
    await join(route('n INT'), { logger: { ...SILENT, warn } });
    expect(warn.mock.calls).toEqual([[expect.anything(), expect.stringContaining('--redeclare')]]);
    const plan = { ...(await planOf(route('n INT'))), redeclare: true };
    await MemoryRun.open(plan, { schemaLog: new MemorySchemaLog(entries) });
    expect(await (await join(route('n INT'))).payloads('{}', '{"n":1}')).toMatchObject({
      payloads: [{}, { n: 1 }],
      outputs: [{ topic: 'app.t' }, { topic: 'app.t' }],
    });
  });

  test('an old member with other steps keeps its own version and topic, or stops where it has none', async () => {
    const { join } = group();
    const topology = (select, topic) => ({
      routes: { '*': { schema: 'x INT', steps: [{ select }], output: { topic } } },
    });
    const old = await join(topology('payload.x', 'v1'));
    await old.payloads('{"x":1}');
    const fresh = await join(topology('payload.x AS y', 'v2'));
    expect(await fresh.payloads('{"x":1}')).toMatchObject({
      values: [{ y: 1 }],
      outputs: [{ topic: 'v2', version: 2 }],
    });
    expect(await old.payloads('{"x":1}')).toMatchObject({ values: [{ x: 1 }], outputs: [{ topic: 'v1', version: 1 }] });
    await fresh.send(event('{"x":1}', 'u'));
    await expect(old.send(event('{"x":1}', 'u'))).rejects.toThrow('a later topology has given u other steps');
  });

  test('a member whose steps no longer compile stops', async () => {
    const { join } = group();
    const old = await join(route('xs ARRAY<INT>', { steps: [{ select: ['explode(payload.xs) AS x'] }] }));
    await old.payloads('{"xs":[1]}');
    await join(route('xs INT'));
    await expect(old.payloads('{"xs":1}')).rejects.toThrow(/steps of t do not compile on version 2/);
  });

  test('a hint that is added retypes what was learned', async () => {
    const { join } = group();
    await (await join()).payloads('{"carts":{"ann":1,"bo":2}}');
    const hinted = await join({ drift: { hints: { carts: 'MAP<STRING, INT>' } } });
    expect(hinted.payloadDdl()).toBe('STRUCT<carts: MAP<STRING, INT>>');
  });

  test('a raw type is learned once it has a route, and moves with its topic', async () => {
    const { join } = group();
    await (await join({ drift: { newTypes: 'raw' } })).payloads('{"a":1}');
    const routed = await join({ drift: { newTypes: 'raw' }, routes: { t: { output: { topic: 'typed' } } } });
    expect(await routed.payloads('{"a":1}')).toMatchObject({ payloads: [{ a: 1 }], outputs: [{ topic: 'typed' }] });
  });
});

describe('the operator', () => {
  test('approves held fields, all or by path, and a running member follows', async () => {
    const { join, approve, entries } = group();
    const member = await join(route('id INT', { drift: { newFields: 'review' } }));
    await member.payloads('{"id":1,"a":{"x":1},"b":1}', '{"a":{"y":1}}');
    await member.payloads('{"id":1,"a":{"x":1},"b":1}');
    expect(entries.map((entry) => JSON.parse(entry).kind)).toEqual(['topology', 'learn', 'hold']);
    await approve(['payload.a.y']);
    expect((await member.payloads('{"a":{"x":1,"y":2},"b":1}')).rescued).toEqual(['{"payload.a.x":1,"payload.b":1}']);
    await approve();
    expect((await member.payloads('{"a":{"x":1,"y":2},"b":1}')).rescued).toEqual([undefined]);
    expect(await approve()).toBeUndefined();
  });

  test('rolls back what bad data taught, which is not learned again until approved', async () => {
    const { join, approve, rollback } = group();
    const member = await join();
    await member.payloads('{"n":1}');
    await member.payloads('{"n":1.5,"qty":"many"}');
    expect(await rollback(1)).toMatchObject({ version: 3 });
    const { rescued } = await member.payloads('{"n":2.5,"qty":3,"other":1}');
    expect(rescued).toEqual(['{"payload.n":2.5,"payload.qty":3}']);
    await approve(['payload.qty']);
    await member.send();
    expect(member.payloadDdl()).toBe('STRUCT<n: BIGINT, other: BIGINT, qty: BIGINT>');
  });

  test("a rollback keeps today's declaration", async () => {
    const { join, rollback } = group();
    await (await join(route('a INT NOT NULL'))).payloads('{"a":1}');
    const member = await join(route('a STRING, b DATE'));
    await member.payloads('{"junk":1}');
    await rollback(1);
    await member.send();
    expect(member.payloadDdl()).toBe('STRUCT<a: STRING, b: DATE>');
    await expect(rollback(9)).rejects.toThrow('versions 1 to 4');
  });
});

describe('applying entries', () => {
  test('passes over what is no entry, and refuses a later format', async () => {
    const { join, entries } = group();
    entries.push(
      'not json',
      'null',
      '{"format":1}',
      '{"format":1,"kind":"learn","type":"t","base":0,"changes":[{"path":"a."}]}',
    );
    const sound = {
      format: 1,
      id: '',
      time: '',
      kind: 'learn',
      type: 't',
      base: 0,
      changes: [],
      claim: { topic: 'x', shared: false },
    };
    const faults = [
      { claim: null },
      { claim: {} },
      { release: ['['] },
      { block: 5 },
      { declaration: null },
      { format: '2' },
      { changes: [{ path: 'a', type: 'NO' }] },
    ];
    entries.push(...faults.map((fault) => JSON.stringify({ ...sound, ...fault })));
    expect(new Catalog().apply(JSON.stringify(sound))).toMatchObject({ version: 1 });
    const member = await join();
    expect((await member.payloads('{"a":1}')).outputs).toMatchObject([{ version: 1, topic: 'app.t' }]);
    entries.push('{"format":2}');
    await expect(join()).rejects.toThrow('format 2');
  });

  test('reads a log of format 1 as it was written', async () => {
    const entries = readFileSync(new URL('fixtures/format-1.jsonl', import.meta.url), 'utf8')
      .trimEnd()
      .split('\n');
    const { types } = await Catalog.read(new MemorySchemaLog(entries));
    const { version, topic, schema, held, blocked } = types.get('t');
    expect([version, topic, held, [...blocked]]).toEqual([
      5,
      'orders',
      [{ path: 'payload.late', type: 'BOOLEAN' }],
      ['payload.junk'],
    ]);
    expect(formatSchema(schema, 'ddl')).toBe(
      "type STRING NOT NULL,payload STRUCT<id: STRING NOT NULL COMMENT 'key', `a.b`: ARRAY<MAP<STRING, DOUBLE>>, seen: BIGINT>",
    );
  });

  test('knows the topology that wrote that log, and so does not declare it again', async () => {
    const entries = readFileSync(new URL('fixtures/format-1.jsonl', import.meta.url), 'utf8')
      .trimEnd()
      .split('\n');
    const { length } = entries;
    await start(STORED_TOPOLOGY, { schemaLog: new MemorySchemaLog(entries) });
    expect(entries).toHaveLength(length);
  });

  test('keeps comments of a declared schema', async () => {
    const member = await declared("id INT COMMENT 'the key'");
    await member.payloads('{}');
    expect(member.payloadDdl()).toBe("STRUCT<id: INT COMMENT 'the key'>");
  });
});
