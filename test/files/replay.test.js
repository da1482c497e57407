import { appendFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { openFileTransport } from '../../src/files/transport.ts';
import { parseTopology } from '../../src/topology/load.ts';
import { scratch } from '../support/scratch.js';
import { all, contents, event, jsonLines, listener, planOf, replayFiles, runText, TO_THE_END } from './support.js';

const STRICT = 'drift: { newTypes: quarantine }';

/** A folder whose quarantine holds the text's records, and a topology that would take them. */
async function quarantined(text) {
  const out = scratch();
  await runText(await planOf(STRICT), out(), text);
  const plan = await planOf();
  const replay = (options, fixed = plan) =>
    replayFiles(fixed, out(), { filter: () => true, dryRun: false, logger: listener(), ...options });
  const states = async () =>
    (await all(openFileTransport(plan, out()).readQuarantine(TO_THE_END))).map(({ state }) => state);
  return { out, replay, states };
}

describe('replay in a folder', () => {
  it('delivers a record once, however often it is repeated', async () => {
    const { out, replay, states } = await quarantined(event('a').repeat(2));
    expect((await replay()).tally.written).toBe(2);
    expect((await replay()).tally.read).toBe(0);
    expect(jsonLines(out('t.a.jsonl'))).toHaveLength(2);
    expect(await states()).toEqual(['replayed', 'replayed']);
  });

  it('tells apart records that have the same file and line', async () => {
    const { out, replay } = await quarantined(`[${event('a', { n: 1 }).trim()},${event('a', { n: 2 }).trim()}]`);
    await replay();
    await runText(await planOf('routes: { a: { schema: s STRING NOT NULL } }'), out(), event('a', { n: 3 }));
    await replay({}, await planOf('routes: { a: { schema: s STRING } }'));
    expect(jsonLines(out('t.a.jsonl')).map(({ payload }) => payload.n)).toEqual([1, 2, 3]);
  });

  it('leaves what a filter skips for the next', async () => {
    const { out, replay, states } = await quarantined(event('a') + event('b') + event('a'));
    expect(await replay({ filter: ({ failure }) => failure.type === 'a' })).toMatchObject({
      tally: { read: 2 },
      skipped: 1,
    });
    expect(await states()).toEqual(['replayed', 'waiting', 'replayed']);
    await replay();
    expect([jsonLines(out('t.a.jsonl')).length, jsonLines(out('t.b.jsonl')).length]).toEqual([2, 1]);
  });

  it('writes nothing in a dry run, and says what a real one would do', async () => {
    const { out, replay } = await quarantined(`${event('a')}{"type":\n`);
    const before = contents(out());
    const { tally } = await replay({ dryRun: true });
    expect([tally.written, tally.quarantined]).toEqual([1, 1]);
    expect(contents(out())).toEqual(before);
  });

  it.each(['PERMISSIVE', 'DROPMALFORMED', 'FAILFAST'])(
    'keeps what still fails under %s, with its bytes and origin, and counts attempts',
    async (mode) => {
      const { out, replay, states } = await quarantined('\n{"type":\n');
      const plan = await planOf(`  mode: ${mode}`);
      for (let round = 0; round < 20; round++) await replay({}, plan);
      const lines = jsonLines(out('t.quarantine.jsonl'));
      expect(lines.map(({ value, error }) => [value, error.line, error.attempts])).toEqual(
        Array.from({ length: 21 }, (_, index) => ['{"type":', 2, index + 1]),
      );
      expect(await states()).toEqual([...Array(20).fill('superseded'), 'waiting']);
    },
  );

  it('goes on after an interruption, with nothing repeated or skipped', async () => {
    const numbers = Array.from({ length: 5000 }, (_, n) => n);
    const { out, replay } = await quarantined(numbers.map((n) => event('a', { n })).join(''));
    const stop = new AbortController();
    const first = await replay({ signal: stop.signal, onProgress: (done) => done > 0 && stop.abort() });
    expect(first).toMatchObject({ interrupted: true, tally: { read: 2000 } });
    const progress = [];
    await replay({ onProgress: (...step) => progress.push(step) });
    expect(progress).toEqual([
      [0, 3000],
      [2000, 3000],
      [3000, 3000],
    ]);
    expect(jsonLines(out('t.a.jsonl')).map(({ payload }) => payload.n)).toEqual(numbers);
  });

  it('gives a record its headers again', async () => {
    const typedBy = (header) =>
      parseTopology(`{ name: t, source: { topics: raw }, envelope: { type: { header: ${header} } } }`);
    const out = scratch();
    await runText(await typedBy('wrong'), out(), '{"headers":{"kind":"a"},"value":{"n":1}}');
    await replayFiles(await typedBy('kind'), out(), { filter: () => true, dryRun: false, logger: listener() });
    expect(jsonLines(out('t.a.jsonl'))).toEqual([{ n: 1 }]);
  });

  it('names a quarantine line that it cannot read, and does not pass over it', async () => {
    const { out, replay } = await quarantined(event('a'));
    appendFileSync(out('t.quarantine.jsonl'), 'oops\n');
    await expect(replay()).rejects.toThrow(/line 2 of .*t.quarantine.jsonl/);
  });
});

describe("a folder's store", () => {
  it.each([
    ['beginning', [0, 1, 2]],
    ['end', []],
    [1, [1, 2]],
    [-1, [2]],
    [-9, [0, 1, 2]],
    [new Map([[0, 2]]), [2]],
  ])('reads a topic from %s', async (from, offsets) => {
    const [plan, out] = [await planOf(), scratch()];
    await runText(plan, out(), [0, 1, 2].map((n) => event('a', { n })).join(''));
    const records = await all(openFileTransport(plan, out()).readTopic('t.a', { from, follow: false }));
    expect(records.map(({ offset, value }) => [offset, JSON.parse(value).payload.n])).toEqual(
      offsets.map((n) => [n, n]),
    );
  });

  it('follows later runs, also one that starts anew, until the signal', async () => {
    const [plan, out, stop] = [await planOf(), scratch(), new AbortController()];
    await runText(plan, out(), event('a'));
    const events = openFileTransport(plan, out()).readDrift({ from: 'beginning', follow: true, signal: stop.signal });
    const nextType = async () => (await events.next()).value?.type;
    expect(await nextType()).toBe('a');
    await runText(plan, out(), event('b'));
    expect(await nextType()).toBe('b');
    await runText(plan, out(), event('c'), { fresh: true });
    expect(await nextType()).toBe('c');
    stop.abort();
    expect(await nextType()).toBeUndefined();
  });

  it('is refused where the topology has not run', async () => {
    const plan = await planOf();
    expect(() => openFileTransport(plan, scratch()())).toThrow(/has no t.schemas.jsonl/);
  });
});
