import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';

function check(file, source) {
  const root = mkdtempSync(join(tmpdir(), 'driftgate-imports-'));
  onTestFinished(() => rmSync(root, { recursive: true }));
  mkdirSync(dirname(join(root, file)), { recursive: true });
  writeFileSync(join(root, file), source);
  return spawnSync(process.execPath, ['scripts/check-imports.js', root], { encoding: 'utf8' });
}

test.each([
  ['a higher layer', 'json/a.ts', "\nimport { b } from '../sql/b.ts';", 'json/a.ts:2  imports ../sql/b.ts'],
  ['a type, over several lines', 'schema/a.ts', "import type {\n  B,\n} from '../json/b.ts';", 'no other folder'],
  ['a re-export', 'lake/a.ts', "export * from '../kafka/b.ts';", 'lake/ may import wasm, schema, json'],
  ['the other transport, late', 'kafka/tools/a.ts', "await import('../../files/b.ts');", 'kafka/ may import'],
  ['kafkajs outside kafka/', 'cli/a.ts', "import { Kafka } from 'kafkajs';", 'only kafka/ may import kafkajs'],
  ['I/O in the pipeline', 'pipeline/a.ts', "import { open } from 'node:fs/promises';", 'pipeline/ does no I/O'],
  ['the command line in the library', 'index.ts', "await import('./cli/b.ts');", 'index.ts/ may import'],
  ['a later stage', 'pipeline/route/a.ts', "import { b } from '../fit/b.ts';", 'only the stages before it'],
  ['a folder with no layer', 'misc/a.ts', '', 'is in no layer'],
])('the import check refuses %s', (_, file, source, message) => {
  const { status, stderr } = check(file, source);
  expect(stderr).toContain(message);
  expect(status).toBe(1);
});

test('the import check accepts lower layers and the same folder', () => {
  const source = "import 'kafkajs';\nimport { b } from '../b.ts';\nimport { c } from '../../pipeline/c.ts';";
  expect(check('kafka/tools/a.ts', source)).toMatchObject({ status: 0, stderr: '' });
});
