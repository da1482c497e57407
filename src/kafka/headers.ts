import type { Origin } from '../drift/events.ts';
import { FAILURES, type Failure, type FailureCode, type Stage } from '../pipeline/failures.ts';
import { ERROR_PREFIX, TYPE_HEADER, VERSION_HEADER } from '../pipeline/header-names.ts';
import type { Output } from '../pipeline/records.ts';
import type { QuarantinedRecord, StoredRecord } from '../transport/transport.ts';
import { type EncodedHeaders, encodeHeaders, type Headers, headerText } from './records/headers.ts';

export function outputHeaders(output: Output): EncodedHeaders {
  return encodeHeaders([
    [TYPE_HEADER, output.type],
    [VERSION_HEADER, String(output.version)],
  ]);
}

export type TopicOrigin = Extract<Origin, { topic: string }>;

/** `topic/partition/offset`, and `.index` for an element of a split value. No topic's name has a slash. */
export function formatOrigin({ topic, partition, offset, index }: TopicOrigin): string {
  // Unlike a template, `join` gives a flat string, which takes less memory as a key.
  return [topic, partition, index === undefined ? offset : `${offset}.${index}`].join('/');
}

export interface QuarantineNote {
  readonly failure: Failure;
  readonly origin: TopicOrigin;
  readonly time: string;
  readonly attempts: number;
  /** The record was too large to keep, and has to be read from its origin. */
  readonly stub: boolean;
  /** The record's own, where the quarantine topic refused it and the record was stamped anew. */
  readonly timestampMs?: number;
  readonly elementNote?: string;
}

const encodedNames = new Map<string, Buffer>();

export function quarantineHeaders(note: QuarantineNote): EncodedHeaders {
  const { failure, origin } = note;
  const headers: [Buffer, string][] = [];
  const add = (name: string, value: string | number | undefined) => {
    if (value === undefined) return;
    const encoded = encodedNames.get(name) ?? Buffer.from(ERROR_PREFIX + name);
    encodedNames.set(name, encoded);
    headers.push([encoded, String(value)]);
  };
  add('code', failure.code);
  add('message', failure.message);
  add('stage', failure.stage);
  add('path', failure.path);
  add('type', failure.type);
  add('topic', origin.topic);
  add('partition', origin.partition);
  add('offset', origin.offset);
  add('index', failure.index ?? origin.index);
  add('element', note.elementNote);
  add('time', note.time);
  add('attempts', note.attempts);
  add('stub', note.stub ? 'true' : undefined);
  add('timestamp', note.timestampMs);
  return encodeHeaders(headers);
}

const TOPIC_NAME = /^[\w.-]{1,249}$/;

/** Undefined unless the headers are those of a quarantined record. */
export function readQuarantineNote(headers: Headers): QuarantineNote | undefined {
  const text = (name: string) => headerText(headers, ERROR_PREFIX + name);
  const integer = (name: string) => (/^-?\d{1,19}$/.test(text(name) ?? '') ? Number(text(name)) : undefined);
  const [code, topic, partition, offset] = [text('code'), text('topic'), integer('partition'), integer('offset')];
  if (code === undefined || topic === undefined || partition === undefined || offset === undefined) return undefined;
  if (!TOPIC_NAME.test(topic) || partition < 0 || offset < 0) return undefined;
  const index = integer('index') ?? -1;
  const element = index < 0 ? undefined : { index };
  return {
    failure: {
      code: code as FailureCode,
      stage: (text('stage') ?? 'decode') as Stage,
      message: text('message') ?? '',
      path: text('path'),
      type: text('type'),
      ...element,
    },
    origin: { topic, partition, offset, ...element },
    time: text('time') ?? '',
    attempts: integer('attempts') ?? 1,
    stub: text('stub') === 'true',
    timestampMs: integer('timestamp'),
    elementNote: element && text('element'),
  };
}

/**
 * A record of the quarantine topic, with its own timestamp where it was stamped anew. One that another program wrote
 * there is its own origin.
 */
export function readQuarantined(record: StoredRecord, topic: string): Omit<QuarantinedRecord, 'state'> {
  const note = readQuarantineNote(record.headers);
  if (note !== undefined) {
    // Spreading the two objects takes several times as long as all the rest of reading a record.
    const { partition, offset, key, value, headers } = record;
    const { failure, origin, time, attempts, stub, elementNote, timestampMs = record.timestampMs } = note;
    return { partition, offset, key, value, headers, timestampMs, failure, origin, time, attempts, stub, elementNote };
  }
  const code = 'malformed_json';
  return {
    ...record,
    failure: { code, stage: FAILURES[code].stage, message: `the record has no ${ERROR_PREFIX}* headers` },
    origin: { topic, partition: record.partition, offset: record.offset },
    time: new Date(Math.min(Math.max(record.timestampMs ?? 0, 0), Date.now())).toISOString(),
    attempts: 1,
    stub: false,
  };
}
