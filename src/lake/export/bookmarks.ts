import { createHash } from 'node:crypto';
import type { ExportSource } from '../../transport/export-sources.ts';
import type { StoredRecord } from '../../transport/transport.ts';

/** The last record exported from a partition. An offset alone would not show that the topic was recreated. */
export interface Bookmark {
  readonly partition: number;
  readonly offset: number;
  /** A digest of the record's value. */
  readonly value: string | null;
  /** A digest of its key. */
  readonly key: string | null;
  readonly timestampMs?: number;
}

/** `expired`: retention has removed the record and all before it. `replaced`: this is not the partition that was read. */
export type Finding = { readonly kind: 'intact' | 'replaced' } | { readonly kind: 'expired'; readonly gap: number };

export function bookmarkOf({ partition, offset, key, value, timestampMs }: StoredRecord): Bookmark {
  return { partition, offset, value: digest(value), key: digest(key), timestampMs };
}

export function digest(content: Buffer | string | null): string | null {
  return content === null ? null : createHash('sha256').update(content).digest('hex').slice(0, 32);
}

/** Looks for `mark`, one of `all`, in the topic as it is now. */
export async function checkBookmark(source: ExportSource, mark: Bookmark, all: readonly Bookmark[]): Promise<Finding> {
  async function findFrom(offset: number, wanted = (_: StoredRecord) => true): Promise<StoredRecord | undefined> {
    const pastTheEnds = new Map(all.map(({ partition }) => [partition, Number.MAX_SAFE_INTEGER]));
    for await (const record of source.read(pastTheEnds.set(mark.partition, offset))) {
      if (record.partition === mark.partition && wanted(record)) return record;
    }
    return undefined;
  }

  const next = await findFrom(mark.offset);
  if (next?.offset === mark.offset) {
    const { value, key, timestampMs } = bookmarkOf(next);
    return {
      kind: value === mark.value && key === mark.key && timestampMs === mark.timestampMs ? 'intact' : 'replaced',
    };
  }
  const oldest = await findFrom(0);
  if (oldest === undefined) return { kind: 'expired', gap: 0 };
  if (oldest.offset > mark.offset) return { kind: 'expired', gap: oldest.offset - mark.offset - 1 };
  if (mark.key === null) return { kind: 'replaced' };
  // Only compaction takes a record from the middle, and only for a later one with the same key.
  const successor = await findFrom(mark.offset, ({ key }) => digest(key) === mark.key);
  return { kind: successor === undefined ? 'replaced' : 'intact' };
}
