import { randomUUID } from 'node:crypto';
import { OperatorError } from '../schema/errors.ts';
import { type Change, checkChange } from './changes.ts';
import type { Origin } from './events.ts';

export const LOG_FORMAT = 1;

const KINDS = ['learn', 'declare', 'hold', 'approve', 'rollback'] as const;

/** One record of the schema log. `docs/evolution.md` describes the format and its fold. */
export interface Entry {
  readonly format: typeof LOG_FORMAT;
  /** Lets a writer tell whether its own entry won. */
  readonly id: string;
  /** `hold` notes changes that wait for approval. Each other kind makes a version. */
  readonly kind: (typeof KINDS)[number];
  readonly type: string;
  /** The version that it builds on; 0 for a new type. */
  readonly base: number;
  readonly changes: readonly Change[];
  readonly time: string;
  /** The first record that showed the changes. */
  readonly origin?: Origin;
  /** On a type's first entry, and when its declaration changes. */
  readonly declaration?: Declaration;
  readonly claim?: TopicClaim;
  /** Paths that data may no longer teach. */
  readonly block?: readonly string[];
  /** Paths, with all below them, that are no longer held or blocked. */
  readonly release?: readonly string[];
}

export interface Declaration {
  /** A hash of all that the topology says about this type. */
  readonly hash: string;
  /** A hash of all that it says about any type. */
  readonly topology: string;
  /** Orders topologies: the time, in milliseconds, at which a member first started with this one. */
  readonly since: number;
  /** The route's `output.topic`. */
  readonly topicTemplate: string;
  /** Whether the payload is forwarded as a string. */
  readonly raw: boolean;
}

export interface TopicClaim {
  readonly topic: string;
  /** The topology names the topic on purpose, so other types may have it too. */
  readonly shared: boolean;
}

export function newEntry(fields: Omit<Entry, 'format' | 'id' | 'time'>, now: Date): Entry {
  return { format: LOG_FORMAT, id: randomUUID(), time: now.toISOString(), ...fields };
}

/** Undefined for a record that is no entry: every member passes over it alike. */
export function parseEntry(text: string): Entry | undefined {
  let entry: Entry;
  try {
    entry = JSON.parse(text);
    if (entry.format === LOG_FORMAT) entry.changes.forEach(checkChange);
  } catch {
    return undefined;
  }
  if (entry.format > LOG_FORMAT) {
    throw new OperatorError(
      `the schema log has an entry of format ${entry.format}, and this driftgate reads format ${LOG_FORMAT}; upgrade it`,
    );
  }
  const isEntry = entry.format === LOG_FORMAT && KINDS.includes(entry.kind) && typeof entry.type === 'string';
  return isEntry ? entry : undefined;
}
