import type { Writer } from '../../formats/format.ts';
import { startOfValue } from '../../json/locate.ts';
import { Scanner } from '../../json/scanner.ts';
import type { Failure } from '../failures.ts';
import { parseElementNote } from './element-note.ts';
import type { Slice } from './splice.ts';
import { type ReadSettings, Unwrapping } from './unwrap.ts';
import { canUnzip, packingOf, unzip } from './unzip.ts';

export interface ValueRecords {
  /** Each record's text, or why it has none. A value that is not JSON is given as it is. They are made one by one. */
  readonly records: Iterable<Buffer | Failure>;
  /** The types that Kafka Connect's wrapper gave. */
  readonly writer?: Writer;
}

/**
 * The read stages without an engine, for what looks at values outside a run. It does not read a registry's frames, and
 * `loadUnzip` must have been awaited. Each result must be used up before the next call.
 */
export function recordsReader(settings: ReadSettings): (value: Buffer, elementNote?: string) => ValueRecords {
  const unwrapping = new Unwrapping(settings);
  const scanner = new Scanner();

  function finish(record: Slice): Buffer | Failure {
    const text = unwrapping.finish(record);
    return 'code' in text ? text : Buffer.from(text.bytes.subarray(text.start, text.end));
  }

  function* elements(split = unwrapping.split): Generator<Buffer | Failure> {
    for (let index = 0; split !== undefined && index < split.count; index++) yield finish(split.recordAt(index));
  }

  return (value, elementNote) => {
    const packing = packingOf(value, 0, value.length);
    const bytes = packing && canUnzip(packing) ? unzip(packing, value, settings.limits.recordBytes) : value;
    if ('code' in bytes) return { records: [bytes] };
    const note = elementNote === undefined ? undefined : parseElementNote(elementNote);
    const text = { bytes, start: startOfValue(scanner.reset(bytes)), end: bytes.length };
    const opened = unwrapping.open(text, true, note?.steps);
    if (typeof opened !== 'string') return { records: [opened] };
    if (opened === 'malformed') return { records: [bytes] };
    if (opened === 'tombstone') return { records: [] };
    return { records: opened === 'split' ? elements() : [finish(unwrapping.text)], writer: unwrapping.writer };
  };
}
