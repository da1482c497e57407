import { randomUUID } from 'node:crypto';
import type { Change } from './changes.ts';
import type { Origin } from './events.ts';

export const LOG_FORMAT = 1;

export const KINDS = ['learn', 'declare', 'hold', 'approve', 'rollback'] as const;

/** One record of the schema log. `docs/storage.md` describes the format, and how entries are applied. */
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
  /** Of `block`, those that the operator has rejected, and not rolled back. */
  readonly rejected?: readonly string[];
}

/** Notes that a member has started with a topology. Of those that the log has, the last to come declares. */
export interface TopologyEntry extends Pick<Entry, 'format' | 'id' | 'time'> {
  readonly kind: 'topology';
  /** A hash of all that it declares. */
  readonly topology: string;
  /** Makes it the last even if the log has it already. */
  readonly redeclare: boolean;
}

export interface Declaration {
  /** A hash of all that the topology says about this type. */
  readonly hash: string;
  /** A hash of the part that only a member with that topology can follow: the steps and the format. */
  readonly shape: string;
  /** The route's `output.topic`. */
  readonly topicTemplate: string;
  /** Whether the payload is forwarded as a string. */
  readonly raw: boolean;
  /** What `shape` is a hash of, for `plan`: the format, and each step as `name:hash`. The first release left both out. */
  readonly format?: string;
  readonly steps?: readonly string[];
}

export interface TopicClaim {
  readonly topic: string;
  /** The topology names the topic on purpose, so other types may have it too. */
  readonly shared: boolean;
}

export function newEntry<Fields extends object>(
  fields: Fields,
  now: Date,
): Fields & Pick<Entry, 'format' | 'id' | 'time'> {
  return { format: LOG_FORMAT, id: randomUUID(), time: now.toISOString(), ...fields };
}
