import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { afterEach, expect, test } from 'vitest';
import { killCommands, runCli, startCli } from '../support/cli.js';
import { toLines } from '../support/command.js';
import { scratch } from '../support/scratch.js';
import { folderRun } from './folder-run.js';

afterEach(killCommands);

test('the built command reads stdin, and exits with its code', async () => {
  expect(await runCli(['infer'], { input: '{"n":1}' })).toMatchObject({ code: 0, stdout: 'n BIGINT\n', stderr: '' });
  expect((await runCli(['infer', '--format', 'xml'])).code).toBe(2);
});

test('the built command gives the same output where Node.js has no WebAssembly', async () => {
  const outputWith = async (env) => {
    const path = scratch();
    const args = ['run', 'topologies/shop.yaml', '--input', 'topologies/samples/shop.jsonl', '--output', path('out')];
    expect(await runCli(args, { env })).toMatchObject({ code: 0 });
    return readFileSync(path('out/shop.page_view.jsonl'), 'utf8');
  };
  expect(await outputWith({ NODE_OPTIONS: '--jitless' })).toBe(await outputWith({}));
});

test('the built command ends quietly when its reader goes', async () => {
  const run = folderRun();
  await run.feed(Buffer.from(toLines(Array(3000).fill({ untyped: 'x'.repeat(200) }))));
  const tail = startCli(run.argv('quarantine tail', ['--follow', '--json']));
  await Promise.race([once(tail.process.stdout, 'data'), tail.done]);
  tail.process.stdout.destroy();
  expect(await tail.done).toMatchObject({ code: 0, stderr: '' });
});
