// @module-tag python
// Follows the tutorial and the README's example as a reader would: in a shell, and then in DuckDB.
import { execFile } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { beforeAll, expect, test } from 'vitest';
import { blocksOf, ROOT, readPage, tablesOf } from '../support/manual.js';
import { packagesOf, pythonFile } from '../support/python.js';
import { scratch } from '../support/scratch.js';

const run = promisify(execFile);
const inProject = (path) => fileURLToPath(new URL(path, ROOT));
const textsIn = (page, wanted) => blocksOf(page).flatMap(({ language, text }) => (language === wanted ? [text] : []));

const TUTORIAL = 'docs/tutorial.md';
const END_OF_BLOCK = '--- end of block ---';
const INSTALL_TIMEOUT_MS = 600_000;

let pythonPath;
beforeAll(async () => {
  pythonPath = await packagesOf('readers.txt');
}, INSTALL_TIMEOUT_MS);

/** Runs a page's queries in DuckDB. Their results must be the page's first tables, in order. */
async function expectQueriesAsShown(page, cwd) {
  const queries = textsIn(page, 'sql');
  const env = { ...process.env, PYTHONPATH: pythonPath };
  const { stdout } = await run('python3', [pythonFile('query_duckdb.py'), ...queries], { cwd, env });
  expect(queries).not.toEqual([]);
  expect(JSON.parse(stdout)).toEqual(tablesOf(page).slice(0, queries.length));
}

/** Runs the blocks in one shell, so that aliases and `cd` carry over. Gives what each printed. */
async function runInOneShell(blocks, cwd) {
  const script = `exec 2>&1\n${blocks.map(({ text }) => `${text}echo '${END_OF_BLOCK}'\n`).join('')}`;
  const { stdout } = await run('sh', ['-ec', script], { cwd, env: { ...process.env, NODE_ENV: undefined } });
  return stdout.split(`${END_OF_BLOCK}\n`);
}

/** The page shows an excerpt, in which `…` stands for any text. */
function patternOf(excerpt) {
  const literal = (text) => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  return new RegExp(excerpt.split('…').map(literal).join('.*'), 's');
}

test.skipIf(process.platform === 'win32')("the tutorial's commands and queries give what it shows", async () => {
  const blocks = blocksOf(TUTORIAL);
  const [build, ...commands] = blocks.filter(({ language }) => language === 'sh');
  // `npm test` has just run this build. Another would rewrite dist/ while other tests use it.
  const { scripts } = JSON.parse(readPage('package.json'));
  expect(build.text).toBe('npm run build\n');
  expect(scripts.test.split(' && ')[0]).toBe(scripts.build);

  const clone = scratch();
  for (const folder of ['dist', 'topologies']) symlinkSync(inProject(folder), clone(folder));
  const printed = await runInOneShell(commands, clone());

  for (const [index, { language, text }] of blocks.entries()) {
    if (language === 'text') expect(printed[commands.indexOf(blocks[index - 1])]).toMatch(patternOf(text));
  }
  await expectQueriesAsShown(TUTORIAL, clone('out/tutorial'));
});

test("the README's example gives the table that it shows", async () => {
  const [topology] = textsIn('README.md', 'yaml');
  const [events] = textsIn('README.md', 'jsonl');
  const folder = scratch({ 'shop.yaml': topology, 'events.jsonl': events });
  const command = ['run', 'shop.yaml', '--sink', '--input', 'events.jsonl', '--output', 'out'];
  await run(process.execPath, [inProject('dist/cli/main.js'), ...command], { cwd: folder() });
  await expectQueriesAsShown('README.md', folder());
});
