/** From the values of a sample to its events, by the stages that a run would use. */

import { isUtf8 } from 'node:buffer';
import type { Origin } from '../drift/events.ts';
import type { FrameDecoder, Writer } from '../formats/format.ts';
import {
  FRAME_HEADER_BYTES,
  isFramed,
  readIdHeader,
  type SchemaId,
  schemaIdOf,
  VALUE_ID_HEADER,
} from '../formats/frame.ts';
import { resolveOptions } from '../json/options.ts';
import { recordsReader } from '../pipeline/read/records-of.ts';
import type { ReadSettings } from '../pipeline/read/unwrap.ts';
import { DEFAULTS } from '../topology/definition.ts';
import type { StoredRecord } from '../transport/transport.ts';
import { isObject, parseSample, type SampleEvent } from './sample.ts';

export type Sampled = Pick<StoredRecord, 'value' | 'headers'> & { readonly origin?: Origin };

export interface SampleValue {
  readonly bytes: Buffer;
  readonly headers: ReadonlyMap<string, string>;
  /** Whether it named a schema of a registry. `writer` is that schema, where it could be had. */
  readonly isFramed: boolean;
  readonly writer?: Writer;
}

/** The keys that say how a value holds its events. */
export type Packing = Pick<ReadSettings, 'format' | 'decode' | 'split'>;

export interface Unpacked {
  readonly events: readonly SampleEvent[];
  /** Records that are JSON, but no object. */
  readonly others: readonly unknown[];
  /** Those, and the records that are not JSON. */
  readonly unread: number;
}

export type FindDecoder = (id: SchemaId) => Promise<FrameDecoder | undefined>;

export const MAX_SAMPLE_BYTES = 32 << 20;

export async function takeSample(records: AsyncIterable<Sampled>, count: number): Promise<Sampled[]> {
  const sample: Sampled[] = [];
  let bytes = 0;
  for await (const { value, headers, origin } of records) {
    sample.push({ value: value && Buffer.from(value), headers, origin });
    bytes += value?.length ?? 0;
    if (sample.length >= count || bytes >= MAX_SAMPLE_BYTES) break;
  }
  return sample;
}

/** With no registry, a frame is taken off all the same, since JSON Schema's has plain JSON in it. */
export async function unframe(
  records: readonly Sampled[],
  findDecoder?: FindDecoder,
  decoders = new Map<SchemaId, FrameDecoder | undefined>(),
): Promise<SampleValue[]> {
  const values: SampleValue[] = [];
  for (const record of records) {
    if (record.value === null) continue;
    const headers = new Map(record.headers.map(([name, text]) => [name, text?.toString() ?? '']));
    const { id, bytes } = frameOf(record.value, record.headers);
    if (id !== undefined && !decoders.has(id)) decoders.set(id, await findDecoder?.(id));
    const decoded = id === undefined ? undefined : tryToDecode(decoders.get(id), bytes);
    values.push({ bytes, headers, isFramed: id !== undefined, ...decoded });
  }
  return values;
}

function frameOf(value: Buffer, headers: Sampled['headers']): { id?: SchemaId; bytes: Buffer } {
  const header = headers.findLast(([name]) => name === VALUE_ID_HEADER)?.[1];
  const named = header ? readIdHeader(header) : undefined;
  if (named !== undefined) return { id: named.id, bytes: Buffer.concat([named.rest, value]) };
  return isFramed(value) ? { id: schemaIdOf(value), bytes: value.subarray(FRAME_HEADER_BYTES) } : { bytes: value };
}

function tryToDecode(decode: FrameDecoder | undefined, body: Buffer): Partial<SampleValue> | undefined {
  try {
    const decoded = decode?.(body, 0, body.length);
    return decoded && { bytes: Buffer.from(decoded.json), writer: decoded.writer };
  } catch {
    // It is counted among the records that cannot be read, as a run would quarantine it.
    return undefined;
  }
}

/** Stops at `maxBytes` of records, since a small value can unpack to a great many. Needs `loadUnzip`. */
export function unpack(
  values: readonly SampleValue[],
  packing: Packing,
  maxBytes: number,
  mostPerValue?: number,
): Unpacked {
  const read = recordsReader({ ...packing, options: resolveOptions(), limits: DEFAULTS.limits });
  const boxes = [packing.split ?? [], ...packing.decode.map(({ path }) => path)];
  const events: SampleEvent[] = [];
  const others: unknown[] = [];
  let unread = 0;
  let bytes = 0;
  for (const value of values) {
    const { records, writer = value.writer } = read(value.bytes);
    let taken = 0;
    for (const record of records) {
      const isText = Buffer.isBuffer(record) && isUtf8(record);
      const body = isText ? parseSample(record.toString().replace(/^\ufeff/, '')) : undefined;
      if (isObject(body)) {
        events.push({ body, headers: value.headers, isTyped: writer !== undefined, schemaName: writer?.name, boxes });
      } else {
        unread++;
        if (body !== undefined) others.push(body);
      }
      bytes += Buffer.isBuffer(record) ? record.length : DEFAULTS.limits.recordBytes / 1000;
      if (bytes >= maxBytes) return { events, others, unread };
      if (++taken === mostPerValue) break;
    }
  }
  return { events, others, unread };
}
