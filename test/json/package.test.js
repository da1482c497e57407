import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { OPTION_NAMES } from '../../src/json/options.ts';

const ROOT = new URL('../../', import.meta.url);

/** Runs a program in the project's root, where the package can import itself by name. `npm test` builds it first. */
function run(program) {
  const env = { ...process.env, FORCE_COLOR: '0' };
  return execFileSync(process.execPath, ['--input-type=module'], { cwd: ROOT, input: program, encoding: 'utf8', env });
}

test('importing the package does not load kafkajs', () => {
  const output = run(`
    import { createRequire } from 'node:module';
    const { cache } = createRequire(import.meta.url);
    const isLoaded = () => Object.keys(cache).some((file) => file.includes('kafkajs'));
    await import('driftgate');
    console.log(isLoaded());
    await import('kafkajs');
    console.log(isLoaded());
  `);
  expect(output).toBe('false\ntrue\n');
});

const manual = readFileSync(new URL('docs/library.md', ROOT), 'utf8');
const examples = [...manual.matchAll(/```js\n((?:(?!```).)*)```\n\n```text\n(.*?)```/gs)];

test('the manual has examples with their output', () => {
  expect(examples.length).toBeGreaterThan(5);
});

test.each(examples.map(([, program, output]) => [program.split('\n')[0], program, output]))(
  "the manual's example prints what it says: %s",
  (_, program, output) => {
    expect(run(program).trimEnd()).toBe(output.trimEnd());
  },
);

test('every option is in the manual', () => {
  const page = readFileSync(new URL('docs/spark.md', ROOT), 'utf8');
  expect(OPTION_NAMES.filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
});
