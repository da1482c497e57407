import { parquetWriteBuffer } from 'hyparquet-writer';
import { expect, test } from 'vitest';
import { command, report, toLines } from '../support/command.js';
import { scratch } from '../support/scratch.js';

const stdin = toLines([{ type: 'b', n: 1 }, { type: 'a', s: 'x' }, { type: 'b', n: 1.5 }, { n: 2 }]);
const parquet = (name, data, type) => Buffer.from(parquetWriteBuffer({ columnData: [{ name, data, type }] }));

test('merges the records of stdin', async () => {
  expect(await command(['infer'], { stdin })).toEqual({
    code: 0,
    stdout: 'n DOUBLE,s STRING,type STRING\n',
    stderr: '',
  });
  expect((await command(['infer', '--format', 'tree'], { stdin })).stdout).toMatch(/^root\n \|-- n: double/);
  expect(JSON.parse((await command(['infer', '--format', 'json'], { stdin })).stdout).fields).toHaveLength(3);
});

test('--by gives a schema for each type', async () => {
  expect(await report(['infer', '--by', 'type'], { stdin })).toMatchObject([
    { type: 'a', records: 1, ddl: 's STRING,type STRING' },
    { type: 'b', records: 2, ddl: 'n DOUBLE,type STRING' },
    { type: null, records: 1, ddl: 'n BIGINT' },
  ]);
  expect((await command(['infer', '--by', 'kind'], { stdin })).code).toBe(2);
});

test('a sample comes with a warning that it can miss fields', async () => {
  const wide = toLines(Array.from({ length: 100 }, (_, n) => ({ [`f${n}`]: n })));
  const { stdout, stderr } = await command(['infer', '--sampling-ratio', '0.1'], { stdin: wide });
  expect(stdout.split(',').length).toBeLessThan(15);
  expect(stderr).toContain('can miss fields');
});

test("takes Spark's options", async () => {
  expect((await report(['infer', '--option', 'prefersDecimal=true'], { stdin: '{"n":1.50}' })).ddl).toBe(
    'n DECIMAL(3,2)',
  );
  expect((await command(['infer', '--option', 'preferDecimal=true'], { stdin })).stderr).toContain(
    'did you mean prefersDecimal',
  );
});

test('a file in a code page names --encoding, and is read with it', async () => {
  const file = scratch({ 'a.jsonl': Buffer.from('{"a":1}\n{"caf\xe9":1}\n', 'latin1') })('a.jsonl');
  expect(await command(['infer', file])).toMatchObject({
    stdout: '_corrupt_record STRING,a BIGINT\n',
    stderr: expect.stringMatching(/a\.jsonl:2.*--encoding/),
  });
  expect((await report(['infer', file, '--encoding', 'windows-1252'])).ddl).toBe('a BIGINT,`café` BIGINT');
});

test('merges the footers of Parquet files, and names those that conflict', async () => {
  const path = scratch({
    'ok/a.parquet': parquet('n', [1n], 'INT64'),
    'ok/b.parquet': parquet('s', ['x'], 'STRING'),
    'no-extension': parquet('n', [1.5], 'DOUBLE'),
  });
  expect((await report(['infer', path('ok')])).ddl).toBe('n BIGINT,s STRING');
  expect((await report(['infer', path('no-extension')])).ddl).toBe('n DOUBLE');
  const { code, stderr } = await command(['infer', path('ok'), path('no-extension')]);
  expect(code).toBe(1);
  expect(stderr).toMatch(/no-extension.*a\.parquet/);
});
