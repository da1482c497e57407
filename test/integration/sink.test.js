// @module-tag kafka
// @module-tag python
import { readFileSync } from 'node:fs';
import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { FORMAT_NAMES } from '../../src/formats/table.ts';
import { killCommands, runCli, startCli } from '../support/cli.js';
import { freePort } from '../support/cluster.js';
import { awsEnvironment, KEYS } from '../support/lake-servers.js';
import { ask, readPanel, scrape, urlIn } from '../support/ops.js';
import { event, events, eventually, PipelineOnKafka } from '../support/pipeline-on-kafka.js';
import { startRegistry } from '../support/registry.js';
import { scratch } from '../support/scratch.js';
import { startReaders } from '../support/table-readers.js';

let readers;

beforeAll(async () => {
  readers = await startReaders();
}, 600_000);

afterEach(killCommands);
afterAll(() => readers?.stop());

async function setUp({ tables, partitions, ...rest } = {}) {
  const on = await PipelineOnKafka.create({ partitions });
  const topology = {
    name: on.name,
    kafka: { brokers: on.brokers },
    source: { topics: [on.topic('raw')] },
    envelope: { schema: 'id STRING, type STRING, payload STRING', type: 'type', payload: 'payload' },
    tables: { namespace: 'n', commitSeconds: 1, ...tables },
    ...rest,
  };
  const path = scratch({ 't.yaml': JSON.stringify(topology) });
  const options = { cwd: path(), env: awsEnvironment() };
  return {
    on,
    path,
    driftgate: (name, ...flags) => runCli([name, 't.yaml', ...flags], options),
    async start(name, ...flags) {
      const command = startCli([name, 't.yaml', '--port', '0', ...flags], options);
      const url = await urlIn(() => command.stderr + command.stdout);
      const metric = async (short, labels) => (await scrape(url)).sum(short, labels);
      return Object.assign(command, { url, metric });
    },
    async rows(name) {
      const texts = await readers.rows('pyiceberg', { format: 'iceberg', location: path(`lake/n/${name}`) });
      return texts.toSorted();
    },
  };
}

const idsOf = (texts) => texts.map((text) => Number(JSON.parse(text).id)).sort((a, b) => a - b);
const upTo = (count) => [...Array(count).keys()];

describe('a sink on Kafka', () => {
  it("gives the same table from every format, with the record's key and headers, and one of the quarantine", async () => {
    const registry = await startRegistry();
    onTestFinished(() => registry.stop());
    const formats = ['json', ...FORMAT_NAMES];
    const schema = 'price DECIMAL(6,2), at TIMESTAMP, counts MAP<STRING, INT>';
    const routes = Object.fromEntries(formats.map((format) => [format, { schema, output: { format } }]));
    const { on, driftgate, rows } = await setUp({
      tables: { quarantine: true },
      registry: { url: registry.url },
      routes,
      partitions: 2,
    });
    const payloads = [
      '{"n":9007199254740993,"price":7.5,"at":"2024-03-01T12:00:00.000001+05:30","counts":{"a":1}}',
      '{"n":1.5,"price":"free"}',
    ];
    for (const [id, payload] of payloads.entries()) {
      const values = [...formats.map((type) => `{"id":"${id}","type":"${type}","payload":${payload}}`), `{"id":${id},`];
      await on.produce(
        values.map((value) => ({
          value,
          key: 'k',
          partition: id,
          timestampMs: Date.now(),
          headers: [['trace', Buffer.from('abc')]],
        })),
      );
      expect(await driftgate('run', '--sink', '--until-end')).toMatchObject({ code: 0 });
    }
    for (const format of formats) {
      const [first, second] = await rows(format.replace('-', '_'));
      expect(first, format).toContain(
        '"price":7.50,"at":"2024-03-01T06:30:00.000001Z","counts":{"a":1},"n":9007199254740993,"n__double":null}',
      );
      expect(JSON.parse(second), format).toMatchObject({
        payload: { n: null, n__double: 1.5, price: null },
        _rescued_data: '{"payload.price":"free"}',
        _kafka_partition: 1,
        _kafka_key: btoa('k'),
        _kafka_headers: expect.arrayContaining([{ key: 'trace', value: btoa('abc') }]),
      });
    }
    expect((await rows('quarantine')).map((text) => JSON.parse(text).value)).toEqual(['{"id":0,', '{"id":1,']);
  });

  it('passes over tombstones, reports what retention took, and refuses a recreated topic', async () => {
    const { on, driftgate, rows } = await setUp();
    const sink = async () => {
      const { code, stdout, stderr } = await driftgate('sink', '--until-end', '--json');
      return { code, stderr, ...JSON.parse(stdout).tables[0] };
    };
    await on.produce(events(2));
    await on.run({ kafka: { delivery: 'at-least-once' } });
    await on.produce([{ key: 'gone', value: null }], 't');
    expect(await sink()).toMatchObject({ code: 0, written: 2, tombstones: 1 });

    await on.produce(events(4, 2), 't');
    await on.deleteRecordsBefore('t', 6);
    expect(await sink()).toMatchObject({
      written: 1,
      missed: 3,
      stderr: expect.stringContaining('retention removed up to 3'),
    });
    expect(await sink()).toMatchObject({ written: 0, missed: 0, tombstones: 0 });

    await on.admin((admin) => admin.deleteTopics({ topics: [on.topic('t')] }));
    await eventually(() => on.admin((admin) => admin.listTopics())).not.toContain(on.topic('t'));
    await on.createTopic('t');
    await on.produce(events(20, 100), 't');
    expect(await sink()).toMatchObject({ code: 1, state: 'stopped', problem: expect.stringContaining('recreated') });
    expect(idsOf(await rows('t'))).toEqual([0, 1, 5]);
  });

  it('shares tables with another, takes them over, and shows them on its port', async () => {
    const { on, start, rows } = await setUp();
    const round = (first) =>
      on.produce(['a', 'b'].flatMap((type) => upTo(10).map((id) => event(first + id, {}, type))));
    await round(0);
    const both = await start('run', '--sink');
    const alone = await start('sink');
    const held = async () =>
      Promise.all(
        [both, alone].map(async ({ url }) => (await scrape(url)).named('table_rows').map(({ value }) => value)),
      );
    await eventually(held).toEqual([[10], [10]]);
    const { tables } = await readPanel(alone.url, 'tables');
    expect(tables).toMatchObject([{ state: 'writing', rows: 10, lag: 0, committed: expect.any(String) }]);
    await eventually(async () => (await ask(alone.url, '/ready')).status).toBe(200);

    const documented = readFileSync(new URL('../../docs/tables.md', import.meta.url), 'utf8').match(
      /driftgate_table_\w+/g,
    );
    expect((await scrape(alone.url)).body.match(/^driftgate_table_\w+/gm)).toEqual(documented);

    alone.kill('SIGTERM');
    expect(await alone.done).toMatchObject({ code: 0 });
    await round(10);
    await eventually(() => both.metric('table_rows')).toBe(40);
    const console = await start('console');
    expect((await readPanel(console.url, 'tables')).tables).toMatchObject([
      { name: 'a', rows: 20, lag: 0 },
      { name: 'b', rows: 20, lag: 0 },
    ]);
    for (const name of ['a', 'b']) expect(idsOf(await rows(name))).toEqual(upTo(20));
  });

  it('commits what is left when it is told to stop', async () => {
    const { on, start, rows } = await setUp({ tables: { commitSeconds: 3600 } });
    await on.produce(events(1));
    const member = await start('run', '--sink');
    await eventually(() => member.metric('table_rows')).toBe(1);
    await on.produce(events(2, 1));
    await eventually(() => member.metric('records_in_total')).toBe(3);
    expect(await member.metric('table_commits_total')).toBe(1);
    member.kill('SIGTERM');
    expect(await member.done).toMatchObject({ code: 0 });
    expect(idsOf(await rows('t'))).toEqual(upTo(3));
  });

  it('says in /ready that its storage is away, while the stream goes on', async () => {
    const s3 = { endpoint: `http://127.0.0.1:${await freePort()}`, region: 'us-east-1', ...KEYS };
    const { on, start } = await setUp({ tables: { warehouse: 's3://lake', s3 } });
    await on.produce(events(3));
    const member = await start('run', '--sink');
    await eventually(async () => (await ask(member.url, '/ready')).json.waitingFor).toEqual([
      expect.stringContaining(s3.endpoint),
    ]);
    expect(await ask(member.url, '/ready')).toMatchObject({ status: 503 });
    expect(await ask(member.url, '/live')).toMatchObject({ status: 200 });
    await on.produce(events(3, 3));
    await eventually(() => member.metric('records_in_total')).toBe(6);
  });

  it('fails /health, and not /ready, for a table that has stopped', async () => {
    const { on, start } = await setUp({ routes: { bad: { table: { partitionBy: ['day(payload.when)'] } } } });
    await on.produce([event(0, {}, 'bad'), event(1)]);
    const member = await start('run', '--sink');
    await eventually(() => member.metric('table_rows', { table: 't' })).toBe(1);
    await eventually(() => member.metric('table_stopped', { table: 'bad' })).toBe(1);
    expect(await ask(member.url, '/health')).toMatchObject({ status: 503, json: { stalledTables: ['bad'] } });
    await eventually(async () => (await ask(member.url, '/ready')).status).toBe(200);
  });
});
