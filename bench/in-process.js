/** Runs the engine on events that lie in one buffer, as they do in a fetched batch, with no broker. */
import { fileURLToPath } from 'node:url';
import { MemorySchemaLog } from '../dist/drift/log.js';
import { Engine } from '../dist/pipeline/engine.js';
import { SILENT } from '../dist/pipeline/memory.js';
import { loadTopology } from '../dist/topology/load.js';

export const topologyFile = (name) => fileURLToPath(new URL(`topologies/${name}.yaml`, import.meta.url));

export class Batch {
  valueStart = 0;
  valueEnd = 0;
  offset = -1;

  constructor(lines) {
    this.bytes = Buffer.from(lines.join(''));
    let end = 0;
    this.ends = Int32Array.from(lines, (line) => {
      end += Buffer.byteLength(line);
      return end;
    });
  }

  rewind() {
    this.offset = -1;
    this.valueEnd = 0;
  }

  next() {
    if (++this.offset === this.ends.length) return undefined;
    this.valueStart = this.valueEnd;
    this.valueEnd = this.ends[this.offset];
    return this;
  }

  header() {}

  origin() {
    return { topic: 'bench', partition: 0, offset: this.offset };
  }
}

const OUTPUT = Buffer.alloc(32 * 1024 * 1024);

/** Copies each output, as a transport must. */
class CopyingSink {
  write(_output, _source, bytes, start, end) {
    bytes.copy(OUTPUT, 0, start, end);
  }

  quarantine() {}
}

export async function openEngine(topology, limits = {}) {
  const plan = await loadTopology(topologyFile(topology), { env: { RUN: 'bench', SOURCE: 'events' } });
  const schemaLog = new MemorySchemaLog();
  const services = { schemaLog, announce: async () => {}, isTopicTaken: async () => false, logger: SILENT };
  const engine = await Engine.open({ ...plan, limits: { ...plan.limits, ...limits } }, services);
  return { schemaLog, process: (batch) => engine.process(batch, () => new CopyingSink()) };
}

/** CPU time of the whole process, garbage collection included. */
export async function cpuMicros(work) {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return user + system;
}

export function median(values) {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
}
