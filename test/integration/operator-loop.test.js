// @module-tag kafka
// The operator's loop, through the built command on a real broker, as docs/operating.md walks it.
import { readFileSync, writeFileSync } from 'node:fs';
import { afterEach, expect, test, vi } from 'vitest';
import { readKafkaTopic } from '../../src/kafka/tools/read.ts';
import { SILENT } from '../../src/pipeline/memory.ts';
import { killCommands, runCli, startCli } from '../support/cli.js';
import { sharedBrokers, uniqueName } from '../support/cluster.js';
import { command, fromLines, report, toLines } from '../support/command.js';
import { scratch } from '../support/scratch.js';

afterEach(killCommands);

const env = () => ({ KAFKA_BROKERS: sharedBrokers().join(',') });
const until = (check) => vi.waitFor(check, { timeout: 60_000, interval: 250 });
const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);

function produce(topic, events, ...flags) {
  return report(['produce', '-t', topic, ...flags], { stdin: toLines(events), env: env() });
}

async function recordsOf(topic) {
  const records = [];
  const options = { from: 'beginning', follow: false };
  for await (const record of readKafkaTopic({ brokers: sharedBrokers() }, topic, options, SILENT)) records.push(record);
  return records;
}

test('init, run, break a producer, find the cause, fix, replay: every record is in its topic once', async () => {
  const name = uniqueName('loop');
  const topology = scratch()('shop.yaml');
  const ask = (...words) => report([...words, topology], { env: env() });
  const event = (id, typeKey) => ({
    id,
    [typeKey]: id % 2 ? 'click' : 'order',
    payload: id % 2 ? { x: id } : { n: id },
  });
  const events = (from, to, typeKey) => range(from, to).map((id) => event(id, typeKey));

  await produce(`${name}.raw`, events(0, 40, 'type'), '--partitions', '2', '--key', 'id');
  writeFileSync(topology, (await runCli(['init', '-t', `${name}.raw`])).stdout);
  const member = startCli(['run', topology, '--json']);
  await produce(`${name}.raw`, [...events(40, 50, 'kind'), '{"id":'], '--key', 'id');

  await until(async () => expect((await ask('quarantine', 'stats')).waiting).toBe(11));
  const tail = await runCli(['quarantine', 'tail', topology, '--code', 'missing_type', '-c', '1']);
  expect(tail.stdout).toMatch(/missing_type .*partition \d offset \d+\n.*\n.*"kind":/);

  writeFileSync(topology, readFileSync(topology, 'utf8').replace('type: type', 'type: [type, kind]'));
  expect((await command(['validate', topology])).code).toBe(0);
  expect(await ask('quarantine', 'replay', '--dry-run')).toMatchObject({ written: 10, quarantined: 1 });
  expect(await ask('quarantine', 'replay')).toMatchObject({ written: 10, quarantined: 1 });
  expect(await ask('quarantine', 'replay')).toMatchObject({ written: 0, quarantined: 1 });
  expect(await ask('quarantine', 'stats')).toMatchObject({ waiting: 1, replayed: 10 });

  member.kill('SIGTERM');
  const { code, stdout } = await member.done;
  expect([code, JSON.parse(stdout)]).toMatchObject([0, { read: 51, written: 40, quarantined: 11 }]);
  await produce(`${name}.raw`, events(50, 60, 'kind'), '--key', 'id');
  expect(await ask('run', '--until-end')).toMatchObject({ read: 10, written: 10 });

  for (const [type, remainder] of [
    ['order', 0],
    ['click', 1],
  ]) {
    const records = await recordsOf(`${name}.${type}`);
    const ids = records.map(({ value }) => JSON.parse(value).id);
    expect(records.map(({ key }) => Number(key))).toEqual(ids);
    expect(ids.toSorted((a, b) => a - b)).toEqual(range(0, 60).filter((id) => id % 2 === remainder));
  }
  expect((await ask('schema', 'list')).map(({ topic }) => topic)).toEqual([`${name}.click`, `${name}.order`]);
  const drift = await command(['drift', 'tail', topology, '-e', '--json'], { env: env() });
  expect(fromLines(drift.stdout).filter(({ kind }) => kind === 'new_type')).toHaveLength(2);
});

test('init and infer find the type of CloudEvents in the headers of a topic', async () => {
  const topic = uniqueName('cloud');
  const events = range(0, 20).map((n) => ({
    headers: { ce_id: `${n}`, ce_type: `t${n % 2}` },
    value: { [`f${n % 2}`]: n },
  }));
  await produce(topic, events, '--wrapped', '-H', 'content-type=application/json');
  const brokers = ['-b', env().KAFKA_BROKERS];
  expect((await command(['init', '-t', topic, ...brokers])).stdout).toContain('type: { header: ce_type }');
  expect(await report(['infer', '-t', topic, '--by', 'header:ce_type', ...brokers])).toMatchObject([
    { type: 't0', records: 10, ddl: 'f0 BIGINT' },
    { type: 't1', records: 10, ddl: 'f1 BIGINT' },
  ]);
});
