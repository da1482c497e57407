// node scripts/check-imports.js [FOLDER]: checks the folders of src/ against the layers that they may import.
import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';

const BELOW_TOPOLOGY = ['wasm', 'schema', 'json', 'sql', 'drift', 'formats'];
const UP_TO_PIPELINE = [...BELOW_TOPOLOGY, 'topology', 'pipeline'];
const UP_TO_TRANSPORT = [...UP_TO_PIPELINE, 'transport'];
const UP_TO_LAKE = [...UP_TO_TRANSPORT, 'registry', 'kafka', 'files', 'lake'];
const BELOW_CLI = [...UP_TO_LAKE, 'ops', 'init', 'testing', 'library'];

/** Imports of types count too. */
const MAY_IMPORT = {
  schema: [],
  json: ['schema'],
  wasm: ['json'],
  sql: ['schema', 'json'],
  drift: ['schema', 'json'],
  formats: ['wasm', 'schema', 'json'],
  topology: BELOW_TOPOLOGY,
  pipeline: UP_TO_PIPELINE,
  oauth: [],
  registry: ['schema', 'formats', 'oauth'],
  transport: UP_TO_PIPELINE,
  kafka: [...UP_TO_TRANSPORT, 'oauth', 'registry'],
  files: [...UP_TO_TRANSPORT, 'registry'],
  lake: [...UP_TO_TRANSPORT, 'oauth'],
  ops: [...UP_TO_TRANSPORT, 'lake'],
  init: [...UP_TO_TRANSPORT, 'files'],
  testing: [...UP_TO_TRANSPORT, 'files'],
  library: UP_TO_LAKE,
  cli: [...BELOW_CLI, 'index.ts'],
  'index.ts': BELOW_CLI,
};

const WITHOUT_IO = ['wasm', 'schema', 'json', 'sql', 'drift', 'formats', 'pipeline', 'transport'];
const IO_MODULE = /^(node:)?(fs|net|tls|http|https|http2|dgram|dns|child_process)(\/|$)/;
const IMPORT = /(?:^(?:import|export)\b[^;'"]*?\bfrom |^import |\b(?:import|require)\(\s*)'([^']+)'/gm;

/** The pipeline's folders, in a record's order, and the files that join them. */
const STAGES = ['read', 'route', 'fit', 'emit', 'pipeline.ts', 'engine.ts'];

/** -1 for a file that is in no stage. */
function stageOf(file) {
  const [folder, name] = file.split('/');
  return folder === 'pipeline' ? STAGES.indexOf(name) : -1;
}

function findProblem(file, specifier) {
  const folder = file.split('/')[0];
  if (/^kafkajs(\/|$)/.test(specifier) && folder !== 'kafka') return 'only kafka/ may import kafkajs';
  if (IO_MODULE.test(specifier) && WITHOUT_IO.includes(folder)) return `${folder}/ does no I/O`;
  if (!specifier.startsWith('.')) return undefined;
  const target = posix.join(posix.dirname(file), specifier);
  if (stageOf(file) >= 0 && stageOf(target) > stageOf(file)) return 'a stage may import only the stages before it';
  const targetFolder = target.split('/')[0];
  if (targetFolder === folder || target === '../package.json' || MAY_IMPORT[folder].includes(targetFolder))
    return undefined;
  return `${folder}/ may import ${MAY_IMPORT[folder].filter((other) => other !== folder).join(', ') || 'no other folder'}`;
}

function* findProblems(root, file) {
  if (!Object.hasOwn(MAY_IMPORT, file.split('/')[0])) {
    yield `${root}/${file}  is in no layer; give its folder one in scripts/check-imports.js`;
    return;
  }
  const source = readFileSync(join(root, file), 'utf8');
  for (const { 1: specifier, index } of source.matchAll(IMPORT)) {
    const problem = findProblem(file, specifier);
    if (problem) yield `${root}/${file}:${source.slice(0, index).split('\n').length}  imports ${specifier}; ${problem}`;
  }
}

const root = process.argv[2] ?? 'src';
const files = readdirSync(root, { recursive: true })
  .filter((file) => file.endsWith('.ts'))
  .map((file) => file.replaceAll('\\', '/'));
const problems = files.flatMap((file) => [...findProblems(root, file)]);
for (const problem of problems) console.error(problem);
console.log(`Checked the imports of ${files.length} files: ${problems.length} against the rules.`);
process.exitCode = problems.length === 0 ? 0 : 1;
