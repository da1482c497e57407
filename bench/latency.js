/** From a record's creation to its arrival at a read_committed consumer, at a steady rate. Latency.java does both ends. */
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { spawnJava } from '../test/support/java.js';
import { here, RACERS, stop } from './racers.js';
import { pin } from './track.js';
import { WORKLOADS } from './workloads.js';

export async function latency(track, { partitions, racers: [racer] }) {
  const run = `latency${Date.now()}`;
  const source = `${run}.source`;
  const outputs = ['click', 'view', 'search', 'signup', 'purchase', 'quarantine'].map((type) => `${run}.${type}`);
  await track.create([source, ...outputs], partitions);
  const folder = await mkdtemp(join(tmpdir(), 'driftgate-bench-'));
  const member = RACERS[racer]('json', { KAFKA_BROKERS: track.brokers, SOURCE: source, RUN: run });
  try {
    const events = join(folder, 'events.jsonl');
    await writeFile(events, WORKLOADS.shop.events().join('\n'));
    const options = { jvm: ['-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1'], stdio: ['ignore', 'pipe', 'inherit'] };
    const clients = await spawnJava(
      here('Latency.java'),
      [track.brokers, events, partitions, source, ...outputs],
      options,
    );
    // The broker's core is the busy one here.
    pin(clients.pid);
    const delaysMs = JSON.parse(await text(clients.stdout));
    const percentile = (share) => delaysMs[Math.ceil(delaysMs.length * share) - 1];
    return [{ racer, p50Ms: percentile(0.5), p99Ms: percentile(0.99), maxMs: percentile(1) }];
  } finally {
    stop(member);
    await Promise.all([track.remove(`${run}.`), rm(folder, { recursive: true })]);
  }
}
