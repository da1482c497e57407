/** Starts each processor in a session of its own, on the racer's core. */
import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { spawnJava } from '../test/support/java.js';
import { topologyFile } from './in-process.js';
import { onRacerCore, pin } from './track.js';

export const here = (path) => fileURLToPath(new URL(path, import.meta.url));
export const optionsFor = (env) => ({
  env: { ...process.env, ...env },
  detached: true,
  stdio: ['ignore', 'ignore', process.env.VERBOSE ? 'inherit' : 'ignore'],
});

function startDriftgate(checkout, job, env, topology = ['json', 'avro'].includes(job) ? 'route' : job) {
  const command = [process.execPath, join(checkout, 'dist/cli/main.js'), 'run', topologyFile(topology)];
  return spawn(...onRacerCore(command), optionsFor({ FORMAT: job === 'avro' ? 'avro' : 'json', ...env }));
}

/** `job` is `json`, `avro`, or the name of a topology. */
export const RACERS = {
  driftgate: (job, env) => startDriftgate(here('..'), job, env),
  redacting: (job, env) => startDriftgate(here('..'), job, env, 'redact'),
  protobuf: (job, env) => startDriftgate(here('..'), job, { ...env, FORMAT: 'protobuf' }),
  baseline: (job, env) => startDriftgate(process.env.BENCH_BASELINE, job, env),
  async streams(_job, env) {
    const child = await spawnJava(here('Streams.java'), [], { jvm: ['-XX:+UseSerialGC'], ...optionsFor(env) });
    pin(child.pid);
    return child;
  },
  spark(job, env) {
    return spawn(...onRacerCore([process.env.PYTHON ?? 'python3', here('spark.py'), job]), optionsFor(env));
  },
};

export function stop(child) {
  if (child.exitCode === null) process.kill(-child.pid, 'SIGKILL');
}
