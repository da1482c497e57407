// The files of tables in a folder: what a crash leaves, what upkeep removes, and what is refused.
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { openWarehouse } from '../../src/lake/open-warehouse.ts';
import { TableMoved, TableRefusal } from '../../src/lake/table.ts';
import { scratch } from '../support/scratch.js';
import { append, evolve, folderPlan, loadTable, positionAt } from './writer.js';

async function written(format, commits) {
  const plan = folderPlan(format);
  const table = await evolve(await loadTable(plan), 'id BIGINT');
  for (let id = 0; id < commits; id++) await append(table, [{ id }]);
  return { plan, table, path: (name) => `${table.location}/${name}` };
}

const edit = (file, change) => writeFileSync(file, change(readFileSync(file, 'utf8')));
const logFile = (version, kind = 'json') => `_delta_log/${String(version).padStart(20, '0')}.${kind}`;
const FIRST_FILE = { iceberg: 'metadata/v1.metadata.json', delta: logFile(0) };

async function refusalOf(plan) {
  const error = await loadTable(plan).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(TableRefusal);
  return error.message;
}

describe.for(['iceberg', 'delta'])('%s', (format) => {
  test.for([
    [
      "another program's table",
      (text) => text.replace('driftgate.format', 'other'),
      /app\/t was not made by driftgate/,
    ],
    [
      'a later format',
      (text) => text.replace('format":"1"', 'format":"2"'),
      /format 2, from a later driftgate; upgrade/,
    ],
    [
      'a required column',
      (text) => text.replace('required":false', 'required":true').replace('nullable\\":true', 'nullable\\":false'),
      /required column id/,
    ],
    ['a damaged file', (text) => text.slice(0, 50), /\.json is damaged/],
  ])('%s is refused', async ([, change, message]) => {
    const { plan, path } = await written(format, 0);
    edit(path(FIRST_FILE[format]), change);
    expect(await refusalOf(plan)).toMatch(message);
  });

  test('a table of the other format is refused', async () => {
    const { plan } = await written(format, 0);
    const other = format === 'delta' ? 'iceberg' : 'delta';
    expect(await refusalOf({ ...plan, format: other })).toContain(`set tables.format to ${format}`);
  });

  test('a warehouse that is a file is refused', async () => {
    const plan = { ...folderPlan(format), warehouse: scratch({ lake: '' })('lake') };
    await expect((await openWarehouse(plan)).check()).rejects.toThrow(/ENOTDIR.*check tables.warehouse/);
    expect(await refusalOf(plan)).toContain('ENOTDIR');
  });

  test('a table that was deleted under the sink starts anew, and not from a stray commit', async () => {
    const { plan, table } = await written(format, 2);
    rmSync(table.location, { recursive: true });
    await expect(table.commit([], positionAt(3))).rejects.toThrow(TableMoved);
    expect((await loadTable(plan)).position).toBeUndefined();
  });
});

describe('iceberg', () => {
  test('a hint that a crash left behind is fixed by the next sink, and not by a check', async () => {
    const { plan, path } = await written('iceberg', 2);
    const hint = path('metadata/version-hint.text');
    writeFileSync(hint, '2');
    expect((await loadTable(plan, { readOnly: true })).position).toEqual(positionAt(2));
    expect(readFileSync(hint, 'utf8')).toBe('2');
    await loadTable(plan);
    expect(readFileSync(hint, 'utf8')).toBe('3');
  });

  test('a manifest list that stays missing stops the table', async () => {
    const { table, path } = await written('iceberg', 1);
    const list = path(`metadata/${readdirSync(path('metadata')).find((name) => name.startsWith('snap-'))}`);
    rmSync(list);
    const failure = await table.commit([], positionAt(2)).catch((error) => error);
    expect(failure).toBeInstanceOf(TableRefusal);
    expect(failure.message).toContain(`${list} is missing`);
  });

  test('a copy is refused, and a link is not', async () => {
    const { plan } = await written('iceberg', 1);
    const other = scratch();
    cpSync(plan.warehouse, other('copy'), { recursive: true });
    symlinkSync(plan.warehouse, other('link'));
    expect(await refusalOf({ ...plan, warehouse: other('copy') })).toContain(`copied from ${plan.warehouse}/app/t`);
    expect((await loadTable({ ...plan, warehouse: other('link') })).rows).toBe(1);
  });

  test('upkeep bounds the metadata, by the properties that a table has', async () => {
    const { plan, path } = await written('iceberg', 0);
    edit(path(FIRST_FILE.iceberg), (text) =>
      text.replace('"properties":{', '$&"history.expire.min-snapshots-to-keep":"5",'),
    );
    const table = await loadTable(plan);
    for (let id = 0; id < 60; id++) await append(table, [{ id }]);

    const names = readdirSync(path('metadata'));
    const count = (prefix) => names.filter((name) => name.startsWith(prefix)).length;
    // Five manifests of ten files, and ten of one.
    expect([count('snap-'), count('driftgate-'), count('.')]).toEqual([5, 15, 0]);
    expect(names.filter((name) => name.endsWith('.json')).length).toBeLessThan(25);
    expect(readdirSync(path('data'))).toHaveLength(60);
  });
});

describe('delta', () => {
  test('the log before a month-old checkpoint is deleted, and the position outlasts it', async () => {
    const { plan, path } = await written('delta', 0);
    edit(path(logFile(0)), (text) => text.replace('"configuration":{', '$&"delta.checkpointInterval":"3",'));
    const table = await loadTable(plan);
    for (let id = 0; id < 8; id++) await append(table, [{ id }]);
    expect(existsSync(path(logFile(0)))).toBe(true);
    for (const version of [3, 6]) utimesSync(path(logFile(version, 'checkpoint.parquet')), 0, 0);
    await append(table, [{ id: 8 }]);

    expect([5, 6].map((version) => existsSync(path(logFile(version))))).toEqual([false, true]);
    writeFileSync(path('_delta_log/_last_checkpoint'), '{"vers');
    expect(await loadTable(plan)).toMatchObject({ position: positionAt(9), rows: 9 });
  });

  test('a gap in the log is refused', async () => {
    const { plan, path } = await written('delta', 3);
    rmSync(path(logFile(2)));
    expect(await refusalOf(plan)).toContain(`lacks ${path(logFile(2))}`);
  });
});
