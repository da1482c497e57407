import { expect, test, vi } from 'vitest';
import { excerptOf } from '../../src/cli/quarantine/excerpt.ts';
import { fromLines, startCommand } from '../support/command.js';
import { BASE, event, folderRun } from './folder-run.js';

const STRICT = 'routes: { "order.*": { schema: id INT NOT NULL } }';
const BROKEN = [
  event('order.paid', { id: 1 }),
  event('order.paid', { id: 'x' }),
  event('order.sent', {}),
  '{"type":tru}',
];

async function brokenRun() {
  const run = folderRun(STRICT);
  await run.feed(BROKEN);
  return run;
}

async function tailed(run, ...flags) {
  return fromLines((await run.command('quarantine tail', [...flags, '--json'])).stdout);
}

test('tail shows cause, path, origin and a caret under the fault', async () => {
  const { stdout } = await (await brokenRun()).command('quarantine tail');
  expect(stdout).toContain('not_null  order.paid  payload.id  stdin:2');
  expect(stdout).toContain(
    '| {"type":"order.paid","payload":{"id":"x"}}\n  |                                      ^^^\n',
  );
  expect(stdout).toContain('| {"type":tru}\n  |         ^\n');
});

test.each([
  [[], [2, 3, 4]],
  [
    ['--code', 'not_null'],
    [2, 3],
  ],
  [['--code', 'malformed_json,empty'], [4]],
  [['--type', '*.sent'], [3]],
  [['-c', '1'], [2]],
  [['-o', '-1'], [4]],
  [['-o', 'end'], []],
  [
    ['--since', '1h'],
    [2, 3, 4],
  ],
  [['--since', '2999-01-01'], []],
])('tail %j gives the lines %j', async (flags, lines) => {
  const records = await tailed(await brokenRun(), ...flags);
  expect(records.map(({ error }) => error.line)).toEqual(lines);
});

test('tail --follow shows what comes later, until it is interrupted', async () => {
  const run = await brokenRun();
  const tail = startCommand(run.argv('quarantine tail', ['--follow']));
  await run.feed([{ late: true }]);
  await vi.waitFor(() => expect(tail.stdout.text).toContain('{"late":true}'), 10_000);
  tail.interrupt();
  expect((await tail.done).code).toBe(0);
});

test('bytes that are not UTF-8 are shown as such, and kept in JSON', async () => {
  const run = folderRun();
  const bytes = Buffer.from('{"type":"a","payload":{"s":"caf\xe9"}}', 'latin1');
  await run.feed(bytes);
  expect((await run.command('quarantine tail')).stdout).toContain(
    '"caf\\xE9"}}\n  |                                ^^^^',
  );
  expect((await tailed(run))[0].valueBase64).toBe(bytes.toString('base64'));
});

test('the caret stays under the fault in a long value with wide characters', () => {
  const before = `{"a":"${'x'.repeat(5000)}東京","b":`;
  const value = Buffer.from(`${before}?${'y'.repeat(5000)}`);
  const { text, caret } = excerptOf(value, { message: `at byte ${Buffer.byteLength(before)}` }, 40);
  expect(text).toMatch(/^…x+東京","b":\?y+…$/);
  expect(text.length + 2).toBeLessThanOrEqual(40);
  expect(caret).toBe(`${' '.repeat(text.indexOf('?') + 2)}^`);
});

test('stats groups by cause', async () => {
  const { waiting, causes } = await (await brokenRun()).report('quarantine stats');
  expect(waiting).toBe(3);
  expect(causes).toMatchObject([
    { code: 'not_null', count: 2, types: { 'order.paid': 1, 'order.sent': 1 }, paths: { 'payload.id': 2 } },
    { code: 'malformed_json', count: 1, example: { value: '{"type":tru}' } },
  ]);
  expect(Date.parse(causes[0].first)).toBeLessThanOrEqual(Date.parse(causes[0].last));
});

test('replay delivers each record once, across a dry run, a filter and a repeat', async () => {
  const run = await brokenRun();
  run.rewrite(BASE + STRICT.replace('INT NOT NULL', 'STRING'));
  expect(await run.report('quarantine replay', ['--dry-run'])).toMatchObject({ written: 2, quarantined: 1 });
  expect(await run.report('quarantine stats')).toMatchObject({ waiting: 3, replayed: 0 });

  expect(await run.report('quarantine replay', ['--type', 'order.paid'])).toMatchObject({ written: 1, skipped: 2 });
  const { stdout, stderr } = await run.command('quarantine replay', [], { terminal: true, env: { NO_COLOR: '1' } });
  expect(stdout).toContain('Replayed 2 records: 1 written, 1 quarantined');
  expect(stderr).toContain('100%  2 of 2');
  expect(await run.report('quarantine replay')).toMatchObject({ written: 0, quarantined: 1 });

  expect(run.read('t.order.paid').map(({ payload }) => payload.id)).toEqual([1, 'x']);
  expect(run.read('t.order.sent')).toHaveLength(1);
  expect(await run.report('quarantine stats')).toMatchObject({ waiting: 1, replayed: 2 });
  expect((await tailed(run)).map(({ error }) => error.attempts)).toEqual([3]);
  expect(await tailed(run, '--all')).toHaveLength(5);
});
