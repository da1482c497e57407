import { PassThrough } from 'node:stream';
import { expect, test, vi } from 'vitest';
import { command, startCommand, toLines } from '../support/command.js';
import { event, folderRun } from './folder-run.js';

const EXPLODING = `
drift: { newTypes: drop }
routes:
  order:
    schema: ok BOOLEAN, n INT, items ARRAY<INT>
    steps:
      - where: payload.ok
      - select: [explode(payload.items) AS item]
`;

const EVENTS = [
  event('order', { ok: true, items: [1, 2, 3] }),
  event('order', { ok: true, items: [4], n: 'x' }),
  event('order', { ok: false, items: [5] }),
  event('order', { ok: true, items: [] }),
  event('other', {}),
  '{"type":',
];

test('the summary accounts for every record', async () => {
  expect(await folderRun(EXPLODING).feed(EVENTS)).toMatchObject({
    read: 6,
    written: 2,
    rescued: 1,
    dropped: 3,
    quarantined: 1,
    droppedBy: { steps: 2, new_type: 1 },
    quarantinedBy: { malformed_json: 1 },
    types: [
      {
        type: 'order',
        topic: 't.order',
        version: 1,
        rows: 4,
        removedByStep: [
          { step: 1, name: 'where', rows: 1 },
          { step: 2, name: 'select', rows: 1 },
        ],
      },
    ],
  });
});

test('the commands that the summary suggests run as they are', async () => {
  const { topology, dir } = folderRun(EXPLODING);
  const { stdout } = await command(['run', topology, '--input', '-', '--output', dir], { stdin: toLines(EVENTS) });
  expect(stdout).toMatch(/^Read 6 records in .* s: 2 written \(1 with rescued values\), 3 dropped, 1 quarantined/);
  const suggested = [...stdout.matchAll(/^ {2}driftgate (.*?) +#/gm)].map(([, line]) => line.split(' '));
  expect(suggested).toHaveLength(3);
  for (const argv of suggested) expect(await command(argv)).toMatchObject({ code: 0, stderr: '' });
});

test('a signal ends a run on an open pipe, which keeps what it has read', async () => {
  const run = folderRun();
  const stdin = new PassThrough();
  const running = startCommand(['run', run.topology, '--input', '-', '--output', run.dir, '--json'], { stdin });
  stdin.write(toLines([event('a', { n: 1 }), event('a', { n: 2 })]));
  await vi.waitFor(() => expect(run.read('t.a')).toHaveLength(2), 10_000);
  running.interrupt();
  const { code, stdout } = await running.done;
  expect(code).toBe(1);
  expect(JSON.parse(stdout)).toMatchObject({ written: 2, interrupted: true });
});
