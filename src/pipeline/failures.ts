/** Every reason to quarantine a record. Metric labels, filters and the docs come from this table. */
export const FAILURES = {
  tombstone: { stage: 'decode', meaning: 'The value is null, and `source.tombstones` is `quarantine`.' },
  empty: { stage: 'decode', meaning: 'The value has no bytes, or only white space.' },
  too_large: { stage: 'decode', meaning: 'The value is longer than `limits.recordBytes`.' },
  unreadable_batch: { stage: 'decode', meaning: 'The Kafka batch that holds the record cannot be decompressed.' },
  bad_compression: { stage: 'decode', meaning: 'The value, or a string to decode, is broken gzip, zlib, zstd or LZ4.' },
  bad_base64: { stage: 'decode', meaning: 'A string to decode is JSON in broken base64.' },
  not_utf8: { stage: 'decode', meaning: 'The value is not UTF-8.' },
  registry_framed: { stage: 'decode', meaning: "The value is in Confluent's wire format, and no `registry` is set." },
  unknown_schema_id: { stage: 'decode', meaning: 'The registry does not have the schema that the value names.' },
  bad_frame: { stage: 'decode', meaning: 'The value cannot be read with the registry schema that it names.' },
  malformed_json: { stage: 'envelope', meaning: 'The value is not JSON.' },
  too_deep: { stage: 'envelope', meaning: 'The value nests deeper than `limits.depth`.' },
  not_an_object: { stage: 'envelope', meaning: 'The value is JSON, but not an object.' },
  cannot_redact: { stage: 'envelope', meaning: 'A string holds broken JSON, which may have a field to redact.' },
  missing_type: { stage: 'route', meaning: 'The record has no event type.' },
  unknown_type: { stage: 'route', meaning: 'The event type is new, and `drift.newTypes` is `quarantine`.' },
  too_many_types: { stage: 'route', meaning: 'The event type is new, and there are `limits.types` already.' },
  not_null: { stage: 'payload', meaning: 'A NOT NULL field is missing, null or of another type.' },
  new_field: { stage: 'payload', meaning: 'A field is new, and `drift.newFields` is `quarantine`.' },
  type_conflict: { stage: 'payload', meaning: 'A value does not fit, and `drift.conflicts` is `quarantine`.' },
  too_many_fields: { stage: 'payload', meaning: 'One record has far more new fields than `limits.fieldsPerType`.' },
  too_many_values: { stage: 'payload', meaning: 'One record has over 250,000 values to convert or rescue.' },
  too_complex: { stage: 'payload', meaning: 'The record passes a limit of Node.js, such as the depth of its stack.' },
  step_failed: { stage: 'steps', meaning: 'A step or `output.key` failed on the record.' },
  too_many_rows: {
    stage: 'steps',
    meaning: 'The steps or `envelope.split` take more than `limits.rowsPerRecord` allows.',
  },
  rescued_without_rows: { stage: 'steps', meaning: 'The steps leave no row to carry the rescued values.' },
  rescued_then_dropped: { stage: 'steps', meaning: 'A `drop` would erase a rescued value that a step has read.' },
  encode_failed: { stage: 'encode', meaning: 'The output format cannot hold the record.' },
  output_too_large: { stage: 'produce', meaning: "The output is over its topic's `max.message.bytes`." },
  output_timestamp: { stage: 'produce', meaning: "The output topic refuses the record's timestamp." },
  output_null_key: { stage: 'produce', meaning: 'The output topic is compacted, and the record has no key.' },
  output_refused: { stage: 'produce', meaning: 'The broker refuses the output for another lasting reason.' },
  topic_refused: { stage: 'produce', meaning: 'The output topic may not be created or written.' },
} as const;

export type FailureCode = keyof typeof FAILURES;
export type Stage = (typeof FAILURES)[FailureCode]['stage'];

export interface Failure {
  readonly code: FailureCode;
  readonly stage: Stage;
  /** Where the fault is at a byte of the value, the message has `at byte N`, counted from 0. */
  readonly message: string;
  readonly path?: string;
  readonly type?: string;
  /** Of the element, from 0, where the record is one of a value that was split. */
  readonly index?: number;
}

const MAX_TEXT_LENGTH = 500;

/** Texts are capped, since they hold users' data and travel in headers. */
export function failure(
  code: FailureCode,
  message: string,
  place: { path?: string; type?: string; stage?: Stage } = {},
): Failure {
  return {
    code,
    stage: place.stage ?? FAILURES[code].stage,
    message: shorten(message),
    path: place.path === undefined ? undefined : shorten(place.path),
    type: place.type === undefined ? undefined : shorten(place.type),
  };
}

export function shorten(text: string, length = MAX_TEXT_LENGTH): string {
  return text.length <= length ? text : `${text.slice(0, length - 1).replace(/\p{Surrogate}$/u, '')}…`;
}

/** These bound the memory that one record can take, whatever `limits.recordBytes` allows. */
export const MAX_FINDINGS = 250_000;
export const MAX_NOTED_CHARACTERS = 16 * 1024 * 1024;

export function overflowFailure(type?: string): Failure {
  const message = 'the record has too many values to convert or rescue; fix its schema, or lower limits.recordBytes';
  return failure('too_many_values', message, { type });
}

/** What Spark calls a malformed record: `envelope.mode` decides on these, and the others are always quarantined. */
export function isMalformed({ code }: Failure): boolean {
  return code === 'malformed_json' || code === 'not_utf8' || code === 'empty' || code === 'not_an_object';
}
