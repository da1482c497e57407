import { appendFileSync, readFileSync } from 'node:fs';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { Cached } from '../../src/ops/console/cached.ts';
import { Traffic } from '../../src/ops/console/traffic.ts';
import { BASE, event, folderRun } from '../cli/folder-run.js';
import { command, startCommand } from '../support/command.js';
import { ask, readPanel, urlIn } from '../support/ops.js';

const TOKEN = 'a-token-that-is-long-enough';

afterEach(() => vi.useRealTimers());

async function serve(run, flags = [], env = {}) {
  const started = startCommand(run.argv('console', ['--port', '0', '--log-level', 'debug', ...flags]), { env });
  onTestFinished(async () => {
    started.interrupt();
    const { code, stdout, stderr } = await started.done;
    expect(code).toBe(0);
    expect(stdout + stderr).not.toContain(TOKEN);
  });
  return urlIn(() => started.stdout.text + started.stderr.text);
}

async function fedRun(events = [event('a', { n: 1 })], more = '') {
  const run = folderRun(more);
  await run.feed(events);
  return run;
}

const countedTypes = (url) =>
  vi.waitUntil(
    async () => {
      const view = await readPanel(url, 'types');
      return view.types[0].records !== undefined && view;
    },
    { timeout: 30_000 },
  );

describe('access', () => {
  test('on loopback, only loopback names are answered', async () => {
    const url = await serve(await fedRun());
    for (const path of ['/', '/api/quarantine', '/theme.css']) {
      for (const host of ['localhost:1', '127.0.0.1', '[::1]:80'])
        expect((await ask(url, path, { host })).status).toBe(200);
      for (const host of ['rebound.example', 'localhost.example', '127.0.0.1.example', 'a@localhost']) {
        expect((await ask(url, path, { host })).status).toBe(403);
      }
    }
  });

  test('when exposed, it takes the token, and a name that it was given or an address', async () => {
    const url = await serve(await fedRun(), ['--allow-host', 'Gate.example'], {
      DRIFTGATE_CONSOLE_TOKEN: `${TOKEN}\n`,
    });
    const statusOf = async (path, host, token) =>
      (await ask(url, path, { host, ...(token && { authorization: `Bearer ${token}` }) })).status;
    for (const path of ['/', '/api/overview', '/api/types', '/api/schema?type=a', '/api/quarantine']) {
      expect(await statusOf(path, 'gate.example', TOKEN)).toBe(200);
      expect(await statusOf(path, '192.0.2.7:9465', TOKEN)).toBe(200);
      expect(await statusOf(path, 'rebound.example', TOKEN)).toBe(403);
      for (const token of [undefined, 'a', `${TOKEN}x`]) expect(await statusOf(path, 'localhost', token)).toBe(401);
    }
  });

  test("no file is served but the page's", async () => {
    const url = await serve(await fedRun());
    for (const path of ['/main.ts', '/tsconfig.json', '/../server.js', '/..%2fserver.js', `/${'a'.repeat(999)}.js`]) {
      expect((await ask(url, path)).status).toBe(404);
    }
  });

  test.each([
    [['console', 't.yaml', '--host', '0.0.0.0'], /needs a token: set DRIFTGATE_CONSOLE_TOKEN/],
    [['console', 't.yaml', '--allow-host', 'gate.example'], /needs a token/],
    [['console', 't.yaml', '--allow-host', 'https://gate'], /no scheme or port/],
    [['console', 't.yaml', '--host', ''], /--host is empty/],
    [['console', 't.yaml', '--token', 'pässword'], /printable ASCII/],
    [['console', 't.yaml', '--port', '65536'], /0 to 65535/],
    [['run', 't.yaml', '--host', '0.0.0.0'], /add --port/],
    [['run', 't.yaml', '--port', '1', '--input', 'a', '--output', 'b'], /cannot be used with/],
  ])('%j is wrong usage', async (argv, message) => {
    expect(await command(argv)).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
  });

  test('a port in use is one line', async () => {
    const run = await fedRun();
    const { port } = new URL(await serve(run));
    const stderr = `error: cannot listen on 127.0.0.1:${port}: the port is in use; stop what has it, or give another --port\n`;
    expect(await run.command('console', ['--port', port])).toMatchObject({ code: 1, stderr });
    expect(await command(['run', run.topology, '--port', port])).toMatchObject({ code: 1, stderr });
  });
});

describe('a folder', () => {
  test('has exact shares and rescue rates, whatever its payloads are called', async () => {
    const events = [{ n: 1, inner: { _rescued_data: 'x' } }, { n: 2 }, { n: 'three' }].map((one) => event('a', one));
    const url = await serve(await fedRun([...events, event('b', {})]));
    expect(await countedTypes(url)).toEqual({
      types: [
        { id: 'a', version: 1, held: 0, records: 3, share: 0.75, rescueRate: 1 / 3 },
        { id: 'b', version: 1, held: 0, records: 1, share: 0.25, rescueRate: 0 },
      ],
    });
  });

  test('gives no figures for types that share a file', async () => {
    const shared = 'routes: { "x*": { output: { topic: t.both } } }';
    const url = await serve(await fedRun([event('a', {}), event('x1', {}), event('x2', {})], shared));
    const { types } = await countedTypes(url);
    expect(types.map(({ share }) => share)).toEqual([1 / 3, undefined, undefined]);
  });

  test('that is large is sampled, and says so', async () => {
    const run = await fedRun([event('a', { pad: 'x'.repeat(1000) }), 'not json']);
    for (const file of ['t.a', 't.quarantine'].map((topic) => `${run.dir}/${topic}.jsonl`)) {
      appendFileSync(file, readFileSync(file, 'utf8').repeat(19_999));
    }
    const url = await serve(run);
    const { types, sampled } = await countedTypes(url);
    expect(sampled).toBeLessThan(20_000);
    expect(types[0].records).toBe(20_000);
    expect(await readPanel(url, 'quarantine')).toMatchObject({
      waiting: 10_000,
      sample: { read: 10_000, total: 20_000 },
    });
  });

  test('shows a schema as a tree, with its timeline and what is held', async () => {
    const run = await fedRun([event('a', { items: [{ n: 1 }] })]);
    await run.feed([event('a', { items: [{ n: 1.5 }] })]);
    run.rewrite(`${BASE}drift: { newFields: review }`);
    await run.feed([event('a', { coupon: 'x' })]);
    const { fields, timeline, held } = await readPanel(await serve(run), 'schema?type=a');
    expect(fields.find(({ name }) => name === 'payload').children).toMatchObject([
      { name: 'items', type: 'ARRAY<STRUCT>', children: [{ name: 'n', type: 'DOUBLE', changedIn: 2 }] },
    ]);
    expect(timeline.at(-2).changes).toEqual([{ path: 'payload.items[].n', type: 'DOUBLE', was: 'BIGINT' }]);
    expect(held).toEqual([{ path: 'payload.coupon', type: 'STRING' }]);
  });
});

test('many viewers cause one reading, and a failed one leaves the last value', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  const read = vi.fn().mockResolvedValueOnce(1).mockRejectedValueOnce(new Error('away')).mockResolvedValue(2);
  const cached = new Cached(read, 5000);
  await Promise.all([cached.get(), cached.get()]);
  expect(await cached.get()).toEqual({ value: 1 });
  vi.advanceTimersByTime(5000);
  expect(await cached.get()).toEqual({ value: 1, problem: 'away' });
  vi.advanceTimersByTime(5000);
  expect(await cached.get()).toEqual({ value: 2 });
});

test('throughput has a gap for an outage, does not fall below zero, and is kept for a bounded time', async () => {
  vi.useFakeTimers();
  const offsets = [100, 300, 'away', 900, 0, 50];
  const traffic = new Traffic(async () => {
    const offset = offsets.shift() ?? 50;
    if (offset === 'away') throw new Error(offset);
    return { counts: new Map([['p', offset]]), partitions: [{ lag: 1 }, { lag: 2 }] };
  });
  await vi.advanceTimersByTimeAsync(10_000);
  expect(traffic.view().points.map(({ perSecond }) => perSecond)).toEqual([
    undefined,
    100,
    undefined,
    undefined,
    0,
    25,
  ]);
  expect(traffic.view().points.map(({ lag }) => lag)).toEqual([3, 3, undefined, 3, 3, 3]);
  await vi.advanceTimersByTimeAsync(3_600_000);
  expect(traffic.view().points.length).toBeLessThan(500);
  traffic.stop();
});
