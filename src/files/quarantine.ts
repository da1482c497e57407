import { isUtf8 } from 'node:buffer';
import type { Failure } from '../pipeline/failures.ts';
import type { Element } from '../pipeline/records.ts';
import { OperatorError } from '../pipeline/services.ts';
import type { Plan } from '../topology/plan.ts';
import type { QuarantinedRecord, ReadOptions } from '../transport/transport.ts';
import { parseLine } from './folder/disk.ts';
import { journalFile } from './folder/journal.ts';
import { type Line, readLines, type TopicFile } from './folder/lines.ts';
import { topicFile } from './folder/names.ts';
import type { FileRecord } from './reading/batch.ts';

/** One record's passage through the quarantine. Its id stays the same from one attempt to the next. */
export interface Attempt {
  readonly id: string;
  readonly attempts: number;
}

export interface QuarantinedFileRecord extends QuarantinedRecord, Attempt {
  readonly origin: { readonly file: string; readonly line: number; readonly index?: number };
  readonly valueFile?: string;
}

interface QuarantineLine {
  readonly value?: unknown;
  readonly valueBase64?: string;
  readonly valueFile?: string;
  readonly key?: string;
  readonly headers?: Readonly<Record<string, string | null>>;
  readonly error: Failure & { file: string; line: number; element?: string; attempts?: number; time?: string };
  readonly id?: string;
}

/** A line of `{name}.replayed`: what became of one attempt. */
export interface ReplayNote extends Attempt {
  readonly result: 'delivered' | 'failed' | 'discarded';
}

const ENCODING_ADVICE = '; if the file is in a legacy code page, name that with --encoding';
/** JSON spells a control character in six bytes, which a long binary value cannot afford. */
const LONG_BYTES = 1 << 20;
const CONTROL_CHARACTER = /[^\t\n\r -\uFFFF]/;

export function formatQuarantineLine(
  record: FileRecord,
  failure: Failure,
  { id, attempts }: Attempt,
  time: string,
  element?: Element,
): string {
  const { key, headers, file, line } = record;
  const message = failure.code === 'not_utf8' ? failure.message + ENCODING_ADVICE : failure.message;
  const { code, stage, path, type, index } = failure;
  const { value, valueBase64 } = encodeValue(element?.bytes.subarray(element.start, element.end) ?? record.value);
  const elementNote = element === undefined ? record.elementNote : element.note;
  const written: QuarantineLine = {
    value,
    valueBase64,
    valueFile: element === undefined ? record.wrapping?.valueFile : undefined,
    key: key?.toString(),
    headers:
      headers.length === 0
        ? undefined
        : Object.fromEntries(headers.map(([name, value]) => [name, value?.toString() ?? null])),
    error: { code, message, stage, path, type, file, line, index, element: elementNote, attempts, time },
    id: element === undefined ? id : `${id}.${index}`,
  };
  return JSON.stringify(written);
}

function encodeValue(value: Buffer | null): Pick<QuarantineLine, 'value' | 'valueBase64'> {
  if (value === null) return { value };
  const text = isUtf8(value) ? value.toString() : undefined;
  const isText = text !== undefined && (value.length < LONG_BYTES || !CONTROL_CHARACTER.test(text));
  return isText ? { value: text } : { valueBase64: value.toString('base64') };
}

export function locateTopic(plan: Plan, dir: string, topic: string): TopicFile {
  return { topic, file: topicFile(dir, topic), journalFile: journalFile(dir, plan.name) };
}

/** The quarantine of a folder, with each record's state as it was when reading began. */
export async function* readQuarantine(
  plan: Plan,
  dir: string,
  options: ReadOptions,
): AsyncGenerator<QuarantinedFileRecord> {
  const lastFailed = new Map<string, number>();
  const settled = new Map<string, 'replayed' | 'discarded'>();
  const ledger = locateTopic(plan, dir, plan.topics.replayed);
  for await (const line of readLines(ledger, { from: 'beginning', follow: false })) {
    const note = parseLine(line.bytes) as ReplayNote | undefined;
    if (typeof note?.id !== 'string') throw damaged(ledger, line);
    if (note.result === 'delivered') settled.set(note.id, 'replayed');
    else if (note.result === 'discarded') settled.set(note.id, 'discarded');
    else lastFailed.set(note.id, note.attempts);
  }
  const quarantine = locateTopic(plan, dir, plan.topics.quarantine);
  for await (const line of readLines(quarantine, options)) {
    const record = parseQuarantineLine(line, quarantine);
    if (record.attempts <= (lastFailed.get(record.id) ?? 0)) yield { ...record, state: 'superseded' };
    else yield { ...record, state: settled.get(record.id) ?? 'waiting' };
  }
}

function parseQuarantineLine(line: Line, source: TopicFile): Omit<QuarantinedFileRecord, 'state'> {
  const written = parseLine(line.bytes) as QuarantineLine | undefined;
  const value = written?.valueBase64 ?? written?.value;
  if (typeof written?.error?.code !== 'string' || (typeof value !== 'string' && value !== null))
    throw damaged(source, line);
  const { file, line: lineNumber, element, attempts = 1, time = '', ...failure } = written.error;
  return {
    partition: 0,
    offset: line.offset,
    key: textBytes(written.key),
    value: value === null ? null : Buffer.from(value, written.valueBase64 === undefined ? 'utf8' : 'base64'),
    headers: Object.entries(written.headers ?? {}).map(([name, text]) => [name, textBytes(text)]),
    failure,
    origin: { file, line: lineNumber, ...(failure.index !== undefined && { index: failure.index }) },
    time,
    attempts,
    stub: written.valueFile !== undefined,
    valueFile: written.valueFile,
    elementNote: typeof element === 'string' ? element : undefined,
    id: written.id ?? `line-${line.offset + 1}`,
  };
}

function textBytes(text: unknown): Buffer | null {
  return typeof text === 'string' ? Buffer.from(text) : null;
}

function damaged({ file }: TopicFile, { offset }: Line): OperatorError {
  return new OperatorError(`line ${offset + 1} of ${file} is not as driftgate wrote it; fix that line, or remove it`);
}
