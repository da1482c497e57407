import { mkdtemp, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { exportTopic } from '../../src/lake/export/export.ts';
import { queryParquet } from '../support/duckdb.js';
import { MemoryTopic } from './memory-topic.js';

let output;
let topic;
let folder;

beforeEach(async () => {
  output = await mkdtemp(join(tmpdir(), 'driftgate-export-'));
  topic = new MemoryTopic().write('n INT');
  folder = join(output, topic.topic);
});

afterEach(() => rm(output, { recursive: true }));

const run = (options) => exportTopic(topic, { output, lineage: 'first', ...options });
const exported = async () => (await queryParquet(folder, 'SELECT n FROM t ORDER BY n')).map(({ n }) => n);
const refusal = (words) => ({ name: 'OperatorError', message: expect.stringContaining(words) });

function add(numbers, fields = {}) {
  for (const n of numbers) topic.add({ value: `{"n":${n}}`, ...fields });
}

describe('a later export', () => {
  it('goes on in each partition, and starts a new one from its beginning', async () => {
    add([1, 2]);
    add([3], { partition: 1 });
    await run();
    add([4]);
    add([5], { partition: 2 });
    expect(await run()).toMatchObject({ records: 2, files: 1 });
    expect(await run()).toMatchObject({ records: 0, files: 0 });
    expect(await exported()).toEqual([1, 2, 3, 4, 5]);
  });

  it('writes nothing for an empty topic', async () => {
    await run();
    expect(await readdir(output)).toEqual([]);
  });

  it('does not repeat files that a loader has taken away', async () => {
    add([1]);
    await run();
    await rm(join(folder, 'part-00000001.parquet'));
    add([2]);
    await run();
    expect(await exported()).toEqual([2]);
  });

  it('discards the draft of one that failed', async () => {
    add([1, 2, 3, 4]);
    topic.toJson = (record) => (record.offset === 3 ? Promise.reject(new Error('outage')) : record.value);
    await expect(run({ rowGroupBytes: 1, fileBytes: 300 })).rejects.toThrow('outage');
    expect(await exported()).toEqual([1, 2]);
    delete topic.toJson;
    await run();
    expect(await exported()).toEqual([1, 2, 3, 4]);
    expect(await readdir(folder)).toEqual(['_driftgate.json', 'part-00000001.parquet', 'part-00000002.parquet']);
  });

  it('names the file of one that died just after its commit', async () => {
    add([1]);
    await run();
    await rename(join(folder, 'part-00000001.parquet'), join(folder, '.part-00000001.tmp'));
    expect(await run()).toMatchObject({ records: 0 });
    expect(await exported()).toEqual([1]);
  });

  it('goes on after one that was asked to stop', async () => {
    add([1, 2, 3]);
    expect(await run({ signal: AbortSignal.abort() })).toMatchObject({ records: 1 });
    await run();
    expect(await exported()).toEqual([1, 2, 3]);
  });

  it('counts the offsets that retention removed meanwhile', async () => {
    add([1]);
    await run();
    add([2, 3, 4]);
    topic.records.splice(0, 3);
    expect(await run()).toMatchObject({ records: 1, expiredOffsets: 2 });
  });

  it('goes on where compaction removed the last record exported', async () => {
    add([1], { key: 'a' });
    add([2], { key: 'b' });
    await run();
    add([3], { key: 'b' });
    topic.records.splice(1, 1);
    await run();
    expect(await exported()).toEqual([1, 2, 3]);
  });

  it('opens a state of format 1', async () => {
    add([1, 2]);
    await run();
    const bookmarks = [{ partition: 0, offset: 0, value: '2bfd14f43d17fc7cea24e0917a8879b4', key: null }];
    const layout = [{ name: 'n', field: 'n', type: { kind: 'long' } }];
    const state = {
      format: 1,
      topic: 'shop.t',
      lineage: 'a7937b64b8caa58f03721bb6bacf5c78',
      files: 1,
      bookmarks,
      layout,
    };
    await rm(join(folder, 'part-00000001.parquet'));
    await writeFile(join(folder, '_driftgate.json'), JSON.stringify(state));
    await run();
    expect(await queryParquet(folder, 'SELECT n, n__int FROM t')).toEqual([{ n: '2', n__int: 2 }]);
  });
});

describe('an export is refused', () => {
  beforeEach(async () => {
    add([1, 2]);
    await run();
  });

  it.each([
    ['is shorter', [{ value: '{"n":7}' }]],
    ['has another record at that offset', [{ value: '{"n":1}' }, { value: '{"n":8}' }, { value: '{"n":9}' }]],
    ['has a transaction marker at that offset', [{ value: '{"n":7}' }, { value: '{"n":8}', offset: 2 }]],
  ])('where the topic was recreated and %s', async (_, records) => {
    topic.records = [];
    for (const record of records) topic.add(record);
    await expect(run()).rejects.toMatchObject(refusal('(partition 0, offset 1) has changed or gone'));
    expect(await exported()).toEqual([1, 2]);
  });

  it('where the schema log is another', async () => {
    await expect(run({ lineage: 'second' })).rejects.toMatchObject(refusal('--fresh'));
  });

  it.each([
    ['damaged', (text) => text.slice(0, 20), 'is damaged'],
    ['from a later release', (text) => text.replace('"format":1', '"format":2'), 'upgrade'],
    ["another topic's", (text) => text.replace('shop.t', 'shop.T'), 'belongs to the topic shop.T'],
  ])('where the state is %s', async (_, edit, words) => {
    const file = join(folder, '_driftgate.json');
    await writeFile(file, edit(await readFile(file, 'utf8')));
    await expect(run()).rejects.toMatchObject(refusal(words));
  });

  it('where there are files but no state', async () => {
    await rm(join(folder, '_driftgate.json'));
    await expect(run()).rejects.toMatchObject(refusal('has Parquet files but no _driftgate.json'));
  });

  it('where the topic would name a folder outside the output', async () => {
    topic.topic = '..';
    await expect(run()).rejects.toMatchObject(refusal("is not a topic's name"));
  });
});
