import { existsSync, readFileSync } from 'node:fs';
import { MemorySchemaLog } from '../drift/log.ts';
import { Engine } from '../pipeline/engine.ts';
import { type Failure, failure } from '../pipeline/failures.ts';
import type { EngineServices, Logger, ReplayOptions, ReplayResult } from '../pipeline/services.ts';
import { Tally } from '../pipeline/tally.ts';
import type { Plan } from '../topology/plan.ts';
import { planForFiles } from './file-plan.ts';
import { sizeOf } from './folder/disk.ts';
import { type OutputFolder, withFolder } from './folder/folder.ts';
import { oversizeFile } from './folder/oversize.ts';
import { formatQuarantineLine, type QuarantinedFileRecord, type ReplayNote, readQuarantine } from './quarantine.ts';
import { FileRecord } from './reading/batch.ts';
import { FileSink } from './sink.ts';
import { openFileStore, requireRunFolder } from './store.ts';

export type FileReplayOptions = ReplayOptions & { readonly logger: Logger };

const BATCH_RECORDS = 2000;
const BATCH_BYTES = 1 << 20;

/**
 * Sends a folder's waiting records through the topology again. A batch's outputs, its new quarantine lines and its
 * notes in `{name}.replayed` are one commit, so no interruption can deliver a record twice.
 */
export async function replayFiles(topology: Plan, dir: string, options: FileReplayOptions): Promise<ReplayResult> {
  // What still fails must stay in quarantine, which the other two modes would not let it.
  const plan = planForFiles({ ...topology, envelope: { ...topology.envelope, mode: 'PERMISSIVE' } });
  const { logger } = options;
  requireRunFolder(plan, dir);
  if (!options.dryRun) {
    return withFolder(plan, dir, { command: 'replay', logger }, (folder) =>
      replay(plan, dir, folder.services(), options, folder),
    );
  }
  const schemaLog = new MemorySchemaLog(await openFileStore(plan, dir).schemaLog.read());
  const services = {
    schemaLog,
    announce: async () => {},
    isTopicTaken: async () => false,
    caseInsensitiveTopics: true,
    logger,
  };
  return replay(plan, dir, services, options);
}

async function replay(
  plan: Plan,
  dir: string,
  services: EngineServices,
  options: ReplayOptions,
  folder?: OutputFolder,
): Promise<ReplayResult> {
  const { filter, signal, onProgress } = options;
  const engine = await Engine.open(plan, services);
  const tally = new Tally();
  let total = 0;
  let skipped = 0;
  for await (const record of waitingRecords(plan, dir)) {
    if (filter(record)) total++;
    else skipped++;
  }
  onProgress?.(0, total);
  for await (const records of inBatches(waitingRecords(plan, dir), filter)) {
    if (signal?.aborted) return { tally, skipped, interrupted: true };
    const result = await replayBatch(plan, dir, engine, records);
    folder?.commit(result.sink.lines(), records.length);
    tally.add(result.tally);
    onProgress?.(tally.read, total);
  }
  return { tally, skipped, interrupted: false };
}

/** Ends where the quarantine ended when it began, so what fails again is not met again. */
async function* waitingRecords(plan: Plan, dir: string): AsyncGenerator<QuarantinedFileRecord> {
  for await (const record of readQuarantine(plan, dir, { from: 'beginning', follow: false })) {
    if (record.state === 'waiting') yield record;
  }
}

async function* inBatches(
  records: AsyncIterable<QuarantinedFileRecord>,
  filter: ReplayOptions['filter'],
): AsyncGenerator<QuarantinedFileRecord[]> {
  let batch: QuarantinedFileRecord[] = [];
  let bytes = 0;
  for await (const record of records) {
    if (!filter(record)) continue;
    batch.push(record);
    bytes += record.stub ? BATCH_BYTES : (record.value?.length ?? 0);
    if (batch.length < BATCH_RECORDS && bytes < BATCH_BYTES) continue;
    yield batch;
    batch = [];
    bytes = 0;
  }
  if (batch.length > 0) yield batch;
}

async function replayBatch(
  plan: Plan,
  dir: string,
  engine: Engine,
  stored: QuarantinedFileRecord[],
): Promise<{ sink: FileSink; tally: Tally }> {
  const refused = new Map<number, Failure>();
  const records = stored.map((record, offset) => restore(plan, dir, record, offset, refused));
  let position = 0;
  const batch = {
    refused,
    rewind: () => {
      position = 0;
    },
    next: (): FileRecord | undefined => records[position++],
  };
  const time = new Date().toISOString();
  const format = (record: FileRecord, cause: Failure) => {
    const { id, attempts } = stored[record.offset];
    // A stub that fails again stays a stub.
    const kept = toFileRecord(stored[record.offset], record.offset);
    return formatQuarantineLine(kept, cause, { id, attempts: attempts + 1 }, time);
  };
  const { sink, tally } = await engine.process(batch, () => new FileSink(plan.topics.quarantine, format));
  for (const [offset, { id, attempts }] of stored.entries()) {
    const note: ReplayNote = { id, attempts, result: sink.failed.has(offset) ? 'failed' : 'delivered' };
    sink.addLine(plan.topics.replayed, JSON.stringify(note));
  }
  return { sink, tally };
}

/** A stub's whole value is read from its file, if the limit now allows that. Otherwise the record is refused. */
function restore(
  plan: Plan,
  dir: string,
  stored: QuarantinedFileRecord,
  offset: number,
  refused: Map<number, Failure>,
): FileRecord {
  if (stored.valueFile === undefined) return toFileRecord(stored, offset);
  const file = oversizeFile(plan, dir, stored.valueFile);
  if (!existsSync(file)) refused.set(offset, failure('too_large', `the value was kept in ${file}, which is gone`));
  else if (sizeOf(file) > plan.limits.recordBytes) refused.set(offset, stored.failure);
  return toFileRecord(refused.has(offset) ? stored : { ...stored, value: readFileSync(file) }, offset);
}

function toFileRecord({ key, headers, value, valueFile, origin }: QuarantinedFileRecord, offset: number): FileRecord {
  const record = new FileRecord();
  record.offset = offset;
  record.file = origin.file;
  record.line = origin.line;
  record.wrap({ key, headers, value, valueFile });
  return record;
}
