/** What `envelope.split` costs: the same events through the engine singly, and in batches. node bench/split.js */
import { isJson } from '../test/support/is-json.js';
import { Batch, cpuMicros, median, openEngine } from './in-process.js';
import { inBatches, WORKLOADS } from './workloads.js';

const ROUNDS = 7;
const RUNS_PER_ROUND = 20;
const BATCH_SIZES = [10, 100];

for (const workload of ['shop', 'large']) {
  const events = WORKLOADS[workload].events().filter(isJson);
  const racers = [{ name: 'singly', batch: new Batch(inBatches(events)), engine: await openEngine('nested') }];
  for (const size of BATCH_SIZES)
    racers.push({ name: `by${size}`, batch: new Batch(inBatches(events, size)), engine: await openEngine('split') });

  const micros = racers.map(() => []);
  // They take turns, and the first round only warms up.
  for (let round = 0; round <= ROUNDS; round++) {
    for (const [index, { batch, engine }] of racers.entries()) {
      const spent = await cpuMicros(async () => {
        for (let run = 0; run < RUNS_PER_ROUND; run++) {
          const { tally } = await engine.process(batch);
          if (tally.written !== events.length) throw new Error(`${tally.written} of ${events.length} were written`);
        }
      });
      if (round > 0) micros[index].push(spent / RUNS_PER_ROUND / events.length);
    }
  }
  const [singly, ...split] = micros.map(median);
  const ratios = split.map((each, index) => [`${racers[index + 1].name}Ratio`, Number((each / singly).toFixed(2))]);
  console.log(JSON.stringify({ workload, singlyMicros: Number(singly.toFixed(2)), ...Object.fromEntries(ratios) }));
}
