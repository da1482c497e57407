// The notes of `{name}.replayed`, and which quarantine records a note speaks for. docs/storage.md has their format.
import { crc32c } from '@node-rs/crc32';
import { ERROR_PREFIX } from '../../pipeline/header-names.ts';
import type { QuarantinedRecord, StoredRecord } from '../../transport/transport.ts';
import { formatOrigin, type TopicOrigin } from '../headers.ts';
import type { Message } from '../records/batch-writer.ts';
import { headerText } from '../records/headers.ts';

/** A record of the quarantine topic, before its state is known. */
export type Attempt = Omit<QuarantinedRecord, 'state'>;

export type Verdict = 'replayed' | 'discarded';

/** Where and when a source record was quarantined. */
export interface Sighting {
  readonly partition: number;
  readonly offset: number;
  readonly timeMs: number;
}

export interface Note {
  readonly verdict: Verdict;
  /** When it was written. */
  readonly timeMs: number;
  /** The quarantine record that it is about. The first release left its time out. */
  readonly about?: Omit<Sighting, 'timeMs'> & Partial<Sighting>;
}

const NOTE_FORMAT = 1;
const NOTE_KEY = /^(.+\/\d+\/\d+(?:\.\d+)?)\/([0-9a-f]{8})$/;
const TIME_HEADER = `${ERROR_PREFIX}time`;

/** A stub has been given its value by now, unless it is discarded and its source has lost that. */
export function writeNote(attempt: Attempt, verdict: Verdict, time: string): Message & { key: Buffer } {
  const checksum = (checksumOf(attempt) >>> 0).toString(16).padStart(8, '0');
  const { partition, offset } = attempt;
  const discarded = verdict === 'discarded' || undefined;
  return {
    key: Buffer.from(`${formatOrigin(originOf(attempt))}/${checksum}`),
    value: Buffer.from(JSON.stringify({ format: NOTE_FORMAT, time, quarantine: { partition, offset }, discarded })),
    headers: [[TIME_HEADER, Buffer.from(attempt.time)]],
  };
}

/** Undefined for a record that is no note. A tombstone has no `note`: it takes one back, as compaction will. */
export function readNote({ key, value, headers }: StoredRecord) {
  const match = NOTE_KEY.exec(key?.toString() ?? '');
  if (match === null) return undefined;
  const note = value === null ? undefined : parseNote(value, headerText(headers, TIME_HEADER));
  return { name: match[1], checksum: Number.parseInt(match[2], 16) | 0, note };
}

function parseNote(value: Buffer, quarantinedAt: string | undefined): Note {
  try {
    const { time, quarantine, discarded } = JSON.parse(value.toString());
    const { partition, offset } = quarantine;
    const timeMs = quarantinedAt === undefined ? undefined : parseTime(quarantinedAt);
    return {
      verdict: discarded ? 'discarded' : 'replayed',
      timeMs: parseTime(time),
      about: { partition, offset, timeMs },
    };
  } catch {
    // An operator may write one by hand, with any value.
    return { verdict: 'replayed', timeMs: 0 };
  }
}

/**
 * Those of a source record's sightings that its note speaks for. One that came later does not count: the group has
 * been moved back, and has quarantined the record anew. Offsets decide where they can, since machines' clocks differ.
 */
export function coveredBy<S extends Sighting>({ about, timeMs }: Note, sightings: readonly S[]): S[] {
  if (about === undefined) return [...sightings];
  const atPlace = sightings.find(({ partition, offset }) => partition === about.partition && offset === about.offset);
  const notedAtMs = about.timeMs ?? atPlace?.timeMs;
  // Otherwise the quarantine has been recreated, or has lost everything up to that place.
  const offsetsHold = atPlace !== undefined && atPlace.timeMs === notedAtMs;
  return sightings.filter((sighting) => {
    if (sighting.timeMs === notedAtMs) return true;
    const isComparable = sighting.partition === about.partition;
    if (isComparable && offsetsHold && sighting.offset <= about.offset) return true;
    // The first release noted the sighting with the most attempts, which need not be the last.
    return (about.timeMs === undefined || !isComparable) && sighting.timeMs <= timeMs;
  });
}

export function parseTime(time: string): number {
  return Date.parse(time) || 0;
}

export function originOf(attempt: Attempt): TopicOrigin {
  return attempt.origin as TopicOrigin;
}

export function checksumOf({ value }: Attempt): number {
  return value === null ? 0 : crc32c(value) | 0;
}
