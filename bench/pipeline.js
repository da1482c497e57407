/** The pipeline alone, against JSON.parse plus JSON.stringify: node bench/pipeline.js [WORKLOAD...] */
import { Batch, cpuMicros, median, openEngine } from './in-process.js';
import { WORKLOADS } from './workloads.js';

const ROUNDS = 5;
const BATCHES_PER_ROUND = 20;
const DEFAULT_WORKLOADS = ['shop', 'large', 'rescue', 'types10', 'types1000', 'orders'];

function parseAndStringify(batch) {
  batch.rewind();
  while (batch.next()) {
    try {
      Buffer.from(JSON.stringify(JSON.parse(batch.bytes.toString('utf8', batch.valueStart, batch.valueEnd))));
    } catch {
      // A malformed event costs its attempt.
    }
  }
}

async function microsPerRecord(batch, work) {
  const round = async () => {
    for (let count = 0; count < BATCHES_PER_ROUND; count++) await work(batch);
  };
  await round();
  const micros = [];
  for (let count = 0; count < ROUNDS; count++) micros.push(await cpuMicros(round));
  return Number((median(micros) / BATCHES_PER_ROUND / batch.ends.length).toFixed(2));
}

for (const workload of process.argv.length > 2 ? process.argv.slice(2) : DEFAULT_WORKLOADS) {
  const batch = new Batch(WORKLOADS[workload].events());
  const engine = await openEngine(workload === 'orders' ? 'steps' : 'route');
  const result = {
    workload,
    bytesPerRecord: Math.round(batch.bytes.length / batch.ends.length),
    pipelineMicros: await microsPerRecord(batch, engine.process),
    parseAndStringifyMicros: await microsPerRecord(batch, parseAndStringify),
  };
  console.log(JSON.stringify(result));
}
