import { existsSync, readFileSync } from 'node:fs';
import type { Engine } from '../pipeline/engine.ts';
import { type Failure, failure } from '../pipeline/failures.ts';
import type { EngineServices, Logger } from '../pipeline/services.ts';
import type { Tally } from '../pipeline/tally.ts';
import type { Plan } from '../topology/plan.ts';
import type { ReplayRequest, UseWaiting, WaitingPartition } from '../transport/replay.ts';
import { sizeOf } from './folder/disk.ts';
import { type OutputFolder, withFolder } from './folder/folder.ts';
import { oversizeFile } from './folder/oversize.ts';
import { folderServices } from './folder/services.ts';
import { formatQuarantineLine, type QuarantinedFileRecord, type ReplayNote, readQuarantine } from './quarantine.ts';
import { FileRecord } from './reading/batch.ts';
import { FileSink, type FormatFailure, processPart } from './sink.ts';

interface Candidate {
  readonly stored: QuarantinedFileRecord;
  /** For a stub, the whole value. */
  readonly value: Buffer | null;
  /** Why a stub could not be given that. */
  readonly refusal?: Failure;
}

/** A folder's part of a replay. Each commit is one step of its journal. */
export function withWaiting<T>(plan: Plan, dir: string, logger: Logger, request: ReplayRequest, use: UseWaiting<T>) {
  const { filter = () => true } = request;
  async function* waiting(): AsyncGenerator<QuarantinedFileRecord> {
    for await (const record of readQuarantine(plan, dir, { from: 'beginning', follow: false })) {
      if (record.state === 'waiting') yield record;
    }
  }
  async function* selected(): AsyncGenerator<Candidate> {
    for await (const record of waiting()) if (filter(record)) yield restore(plan, dir, record);
  }
  async function open(services: EngineServices, folder?: OutputFolder): Promise<T> {
    const counts = { selected: 0, skipped: 0 };
    for await (const record of waiting()) counts[filter(record) ? 'selected' : 'skipped']++;
    async function* partitions(): AsyncGenerator<WaitingPartition<Candidate>> {
      const engine = await request.openEngine(services);
      async function deliver(records: readonly Candidate[], total: Tally) {
        const { sink, tally } = await replayBatch(plan, engine, records);
        folder?.commit(sink.lines(), Math.min(sink.end, records.length));
        total.add(tally);
        return records.slice(sink.end);
      }
      yield { engine, records: selected(), deliver };
    }
    async function discard(records: readonly Candidate[]) {
      const notes = records.map(({ stored: { id, attempts } }): ReplayNote => ({ id, attempts, result: 'discarded' }));
      const lines = notes.map((note) => `${JSON.stringify(note)}\n`).join('');
      folder?.commit(new Map([[plan.topics.replayed, [Buffer.from(lines)]]]), records.length);
    }
    return use({ ...counts, partitions, selectedRecords: selected, discard });
  }
  if (request.dryRun) return open(folderServices(plan, dir, logger));
  return withFolder(plan, dir, { command: 'replay', logger }, (folder) => open(folder.services(), folder));
}

async function replayBatch(plan: Plan, engine: Engine, candidates: readonly Candidate[]) {
  const refused = new Map<number, Failure>();
  for (const [offset, { refusal }] of candidates.entries()) if (refusal) refused.set(offset, refusal);
  const records = candidates.map(({ stored, value }, offset) => toFileRecord({ ...stored, value }, offset));
  const stored = candidates.map((candidate) => candidate.stored);
  let position = 0;
  const batch = {
    refused,
    rewind: () => {
      position = 0;
    },
    next: (): FileRecord | undefined => records[position++],
  };
  const time = new Date().toISOString();
  const format: FormatFailure = (record, cause, element) => {
    const { id, attempts } = stored[record.offset];
    // A stub that fails again stays a stub.
    const kept = toFileRecord(stored[record.offset], record.offset);
    return formatQuarantineLine(kept, cause, { id, attempts: attempts + 1 }, time, element);
  };
  const { sink, tally } = await processPart(engine, batch, 0, () => new FileSink(plan.topics.quarantine, format));
  for (const [offset, { id, attempts }] of stored.slice(0, sink.end).entries()) {
    const note: ReplayNote = { id, attempts, result: sink.failed.has(offset) ? 'failed' : 'delivered' };
    sink.addLine(plan.topics.replayed, JSON.stringify(note));
  }
  return { sink, tally };
}

/** A stub's whole value is read from its file, if the limit now allows that. Otherwise the record is refused. */
function restore(plan: Plan, dir: string, stored: QuarantinedFileRecord): Candidate {
  const { value, valueFile } = stored;
  if (valueFile === undefined) return { stored, value };
  const file = oversizeFile(plan, dir, valueFile);
  if (!existsSync(file))
    return { stored, value, refusal: failure('too_large', `the value was kept in ${file}, which is gone`) };
  if (sizeOf(file) > plan.limits.recordBytes) return { stored, value, refusal: stored.failure };
  return { stored, value: readFileSync(file) };
}

function toFileRecord(stored: QuarantinedFileRecord, offset: number): FileRecord {
  const { key, headers, value, valueFile, origin } = stored;
  const record = new FileRecord();
  record.offset = offset;
  record.file = origin.file;
  record.line = origin.line;
  record.index = origin.index;
  record.elementNote = stored.elementNote;
  record.wrap({ key, headers, value, valueFile });
  return record;
}
