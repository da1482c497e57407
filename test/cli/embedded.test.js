import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { loadTopology, OperatorError, runTestFile, TopologyError } from '../../src/index.ts';

const SHOP = 'topologies/shop.yaml';
const SAMPLE = 'topologies/samples/shop.jsonl';

test('a program gets the same records from memory as from a file run', async () => {
  const output = mkdtempSync(join(tmpdir(), 'driftgate-'));
  onTestFinished(() => rmSync(output, { recursive: true }));
  const topology = await loadTopology(SHOP);
  const summary = await topology.runOnFiles({ input: [SAMPLE], output });
  const memory = await topology.startInMemory();
  const { outputs, quarantined } = await memory.send(readFileSync(SAMPLE, 'utf8').trimEnd().split('\n'));
  expect([summary.written, summary.quarantined]).toEqual([outputs.length, quarantined.length]);
  const purchases = outputs.filter(({ topic }) => topic === 'shop.purchase').map(({ value }) => `${value}\n`);
  expect(purchases.length).toBeGreaterThan(0);
  expect(readFileSync(join(output, 'shop.purchase.jsonl'), 'utf8')).toBe(purchases.join(''));
});

test('a program runs a test file', async () => {
  const results = await runTestFile('topologies/shop.test.yaml');
  expect(new Set(results.map(({ passed }) => passed))).toEqual(new Set([true]));
});

test("what a program has to fix comes as the package's own errors", async () => {
  await expect(loadTopology('topologies/none.yaml')).rejects.toBeInstanceOf(TopologyError);
  const topology = await loadTopology(SHOP, { withoutKafka: true });
  await expect(topology.run()).rejects.toBeInstanceOf(OperatorError);
});

test('a program can tell that its run was interrupted', async () => {
  const output = mkdtempSync(join(tmpdir(), 'driftgate-'));
  onTestFinished(() => rmSync(output, { recursive: true }));
  const stop = new AbortController();
  // The first thing logged is the first new type.
  const logger = { debug() {}, info: () => stop.abort(), warn() {}, error() {} };
  const topology = await loadTopology(SHOP, { logger });
  const stopped = await topology.runOnFiles({ input: [SAMPLE], output, signal: stop.signal });
  const whole = await topology.runOnFiles({ input: [SAMPLE], output, fresh: true });
  expect([stopped.interrupted, whole.interrupted]).toEqual([true, false]);
  expect(stopped.read).toBeLessThan(whole.read);
});
