/** npm run bench -- [--rounds N] [--only RACER,...] [NAME...]. docs/performance.md has the method. */
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { backfill } from './backfill.js';
import { latency } from './latency.js';
import { race } from './race.js';
import { soak } from './soak.js';
import { raceToTables } from './tables.js';
import { openTrack } from './track.js';

const RACES = {
  shop: { workload: 'shop', racers: ['driftgate', 'streams'] },
  large: { workload: 'large', racers: ['driftgate', 'streams'] },
  github: { workload: 'github', racers: ['driftgate', 'streams'] },
  steps: { workload: 'orders', job: 'steps', racers: ['driftgate', 'spark'] },
  avro: { workload: 'shop', job: 'avro', racers: ['driftgate', 'spark'] },
  protobuf: { workload: 'shop', job: 'avro', racers: ['driftgate', 'protobuf'] },
  rescue: { workload: 'rescue', racers: ['driftgate'] },
  redact: { workload: 'shop', racers: ['driftgate', 'redacting'] },
  singly: { workload: 'singly', job: 'nested', racers: ['driftgate'] },
  batches: { workload: 'batches', job: 'split', racers: ['driftgate'] },
  partitions64: { workload: 'shop', partitions: 64, racers: ['driftgate'] },
  backfill: { method: backfill },
  latency: { partitions: 4, racers: ['driftgate'], method: latency },
  latency64: { partitions: 64, racers: ['driftgate'], method: latency },
  soak: { method: soak },
  types10: { workload: 'types10', partitions: 1, racers: ['driftgate'] },
  types1000: { workload: 'types1000', partitions: 1, racers: ['driftgate'] },
  'tables-shop': { workload: 'shop', racers: ['driftgate', 'connect'], method: raceToTables },
  'tables-github': { workload: 'github', racers: ['driftgate', 'connect'], method: raceToTables },
  tables200: { workload: 'large200', racers: ['driftgate'], method: raceToTables },
};
const WITHOUT_BROKER = ['commits', 'pipeline', 'redaction', 'scaling', 'split'];
const NAMES = [...WITHOUT_BROKER, ...Object.keys(RACES)];
const DEFAULT_NAMES = ['pipeline', 'shop', 'large', 'latency'];

const options = { rounds: { type: 'string', default: '3' }, only: { type: 'string' } };
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const names = positionals.length > 0 ? positionals : DEFAULT_NAMES;
const unknown = names.find((name) => !NAMES.includes(name));
if (unknown !== undefined) {
  console.error(`there is no benchmark ${unknown}; there are ${NAMES.join(', ')}`);
  process.exit(2);
}

let track;
try {
  for (const name of names) {
    if (WITHOUT_BROKER.includes(name)) {
      execFileSync(process.execPath, [fileURLToPath(new URL(`${name}.js`, import.meta.url))], { stdio: 'inherit' });
      continue;
    }
    track ??= await openTrack();
    const { method = race, ...settings } = RACES[name];
    const racers = values.only?.split(',') ?? settings.racers;
    const results = await method(track, { ...settings, racers, rounds: Number(values.rounds) });
    for (const result of results) console.log(JSON.stringify({ name, ...result }));
  }
} finally {
  await track?.close();
}
