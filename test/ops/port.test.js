import { readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Catalog } from '../../src/drift/catalog.ts';
import { newEntry } from '../../src/drift/entry.ts';
import { Metrics } from '../../src/ops/metrics.ts';
import { probeRoutes } from '../../src/ops/probes.ts';
import { startServer } from '../../src/ops/server.ts';
import { MAX_TYPE_LABELS, OTHER_TYPES } from '../../src/ops/type-labels.ts';
import { Tally } from '../../src/pipeline/tally.ts';
import { parseTopology } from '../../src/topology/load.ts';
import { BASE } from '../cli/folder-run.js';
import { ask, scrape } from '../support/ops.js';

const manual = readFileSync(new URL('../../docs/deploying.md', import.meta.url), 'utf8');

async function listen(routes, logger) {
  const server = await startServer(routes, { host: '127.0.0.1', port: 0, logger });
  onTestFinished(server.close);
  return server.url;
}

/** A port in front of a member whose state the test sets. */
async function openPort({ partitions = [], waitingFor = [] } = {}) {
  const status = { tally: new Tally(), catalog: new Catalog(), missedRecords: 0, partitions: () => partitions };
  Object.assign(status, { offsetResets: [['lost', 0]], throttledSeconds: [['producer_byte_rate', 0]] });
  const member = { status, waitingFor: () => waitingFor };
  const metrics = new Metrics(await parseTopology(`${BASE}routes: { purchase: { schema: total INT } }`), member);
  function write(type, count = 1) {
    const claim = { topic: `t.${status.catalog.types.size}`, shared: false };
    status.catalog.apply(JSON.stringify(newEntry({ kind: 'learn', type, base: 0, changes: [], claim }, new Date())));
    status.tally.read += count;
    status.tally.of(type).written += count;
  }
  return { url: await listen([probeRoutes(member, 60), metrics.routes]), status, metrics, write };
}

const partition = (lag, idleSeconds) => ({
  topic: 't.raw',
  partition: 3,
  lag,
  progressAtMs: Date.now() - idleSeconds * 1000,
});

describe('probes', () => {
  test.each([
    ['idle for an hour', [0, 3600], [], [200, 200, 200]],
    ['behind and committing', [500, 1], [], [200, 200, 200]],
    ['behind and stuck', [500, 61], [], [503, 503, 200]],
    ['in a short outage', [500, 5], ['a broker'], [200, 200, 503]],
    ['in a long outage', [500, 61], ['a broker'], [503, 200, 503]],
  ])('of a member that is %s', async (_name, state, waitingFor, statuses) => {
    const { url } = await openPort({ partitions: [partition(...state)], waitingFor });
    const replies = await Promise.all(['/health', '/live', '/ready'].map((path) => ask(url, path, { host: 'pod:1' })));
    expect(replies.map(({ status }) => status)).toEqual(statuses);
    expect(replies[2].json.waitingFor).toEqual(waitingFor);
  });

  test('name the partition that is stuck', async () => {
    const { url } = await openPort({ partitions: [partition(7, 90)] });
    expect((await ask(url, '/health')).json).toMatchObject({ stalled: [{ topic: 't.raw', partition: 3, lag: 7 }] });
    expect((await scrape(url)).sum('partition_stalled_seconds', { partition: '3' })).toBeGreaterThanOrEqual(90);
  });
});

describe('metrics', () => {
  test('name the quota that has held the member back', async () => {
    const { url, status } = await openPort();
    status.throttledSeconds = [['request_percentage', 1.5]];
    expect((await scrape(url)).sum('throttled_seconds_total', { quota: 'request_percentage' })).toBe(1.5);
  });

  test('keep their labels few, distinct and steady under 1,000 hostile type names', async () => {
    const { url, write } = await openPort();
    const hostile = [
      '"} 1\nevil{a="',
      'back\\',
      '\ud800',
      '\ud801',
      '\n',
      '\\n',
      '',
      OTHER_TYPES,
      '__proto__',
      '\r\u001b',
    ];
    for (const name of hostile) write(name, 5);
    for (let index = hostile.length; index < 1000; index++) write(`${'x'.repeat(2000)}${index}`);
    const first = await scrape(url);
    write('purchase', 9);
    write(`${'x'.repeat(2000)}999`, 1000);
    const second = await scrape(url);

    expect(first.named('records_written_total')).toHaveLength(MAX_TYPE_LABELS + 1);
    expect(first.named('records_written_total').filter(({ value }) => value === 5)).toHaveLength(hostile.length);
    expect(first.sum('records_written_total', { type: 'back\\' })).toBe(5);
    expect(first.sum('records_written_total', { type: OTHER_TYPES })).toBe(900);
    expect(second.sum('records_written_total', { type: OTHER_TYPES })).toBe(1900);
    expect(second.sum('records_written_total', { type: 'purchase' })).toBe(9);
    expect(second.sum('records_written_total')).toBe(second.sum('records_in_total'));
    expect(second.sum('event_types')).toBe(1001);
    expect(second.body.length).toBeLessThan(100_000);
  });

  test('count missed records, and time transactions', async () => {
    const { url, status, metrics } = await openPort();
    status.missedRecords = 12;
    for (const seconds of [0.25, 2]) metrics.noteTransaction(seconds);
    const { sum } = await scrape(url);
    expect(sum('records_missed_total')).toBe(12);
    expect(sum('transaction_seconds_sum')).toBe(2.25);
    expect(sum('transaction_seconds_bucket', { le: '0.5' })).toBe(1);
  });

  test('are those of the manual, with its labels, and its alerts name no others', async () => {
    const { url, status, write } = await openPort({ partitions: [partition(1, 1)] });
    write('a');
    status.tally.of('a').removedByStep = [1];
    const { body, named } = await scrape(url);
    const names = [...body.matchAll(/^# TYPE (\S+)/gm)].map(([, name]) => name);
    const served = names.map((name) => [name, Object.keys(named(name.replace('driftgate_', ''))[0]?.labels ?? {})]);
    const rows = [...manual.matchAll(/^\| `((?:driftgate|process)_\w+)` +\|([^|]*)\|/gm)];
    expect(rows.map(([, name, labels]) => [name, labels.match(/\w+/g) ?? []]).sort()).toEqual(served.sort());
    for (const [name] of manual.matchAll(/driftgate_\w+/g)) expect(names).toContain(name.replace(/_bucket$/, ''));
  });
});

describe('the server', () => {
  test('is read-only, and survives odd requests', async () => {
    const { url } = await openPort();
    expect((await ask(url, '/health', { method: 'POST' })).status).toBe(405);
    expect(await ask(url, '/health', { method: 'HEAD' })).toMatchObject({ status: 200, body: '' });
    expect((await ask(url, '*')).status).toBe(400);
    for (const path of ['//', '/%', '/\\[']) expect((await ask(url, path)).status).toBe(404);
  });

  test('logs a repeated error once, and does not show it', async () => {
    const logger = { error: vi.fn() };
    const url = await listen([() => Promise.reject(new Error('a private detail'))], logger);
    for (let count = 0; count < 20; count++) {
      expect(await ask(url, '/')).toMatchObject({ status: 500, body: expect.not.stringContaining('private') });
    }
    expect(logger.error).toHaveBeenCalledOnce();
  });
});
