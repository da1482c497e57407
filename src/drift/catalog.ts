import type { TopicClaim } from './entry.ts';
import { EventType, type Revision } from './event-type.ts';
import type { SchemaLog } from './log.ts';
import { parseEntry } from './parse-entry.ts';
import { weightOf } from './room.ts';

export type { EventType, Revision };

/** Kafka's metrics cannot tell `.` from `_`, so it refuses two topics that differ only in those. */
export function topicIdentity(topic: string): string {
  return topic.replaceAll('_', '.');
}

/**
 * The schemas that the entries of the schema log give, applied in order. It takes no policy and no configuration, so whoever reads the same entries holds the same
 * schemas. These rules are part of the log's format: a release may not change them.
 */
export class Catalog {
  readonly types = new Map<string, EventType>();
  /** The hash of each topology that a member has started with. */
  readonly topologies = new Set<string>();
  /** The one whose declarations hold. */
  latestTopology: string | undefined;
  /** Of all the edits that won, by `weightOf`. */
  weight = 0;
  private readonly owners = new Map<string, string>();
  private readonly revisionsByTopic = new Map<string, Revision[]>();

  static async read(log: SchemaLog): Promise<Catalog> {
    const catalog = new Catalog();
    await catalog.follow(log);
    return catalog;
  }

  /** Reads to the log's end, and returns the entries that won. */
  async follow(log: SchemaLog): Promise<Revision[]> {
    const texts = await log.read();
    return texts.flatMap((text) => this.apply(text) ?? []);
  }

  /** The type that first claimed a topic. */
  ownerOf(topic: string): string | undefined {
    return this.owners.get(topicIdentity(topic));
  }

  /** Every topic that a type writes or wrote to. */
  topics(): string[] {
    return [...this.revisionsByTopic.keys()];
  }

  /** The versions of every type that writes or wrote to a topic, in the log's order. */
  revisionsOn(topic: string): readonly Revision[] {
    return this.revisionsByTopic.get(topic) ?? [];
  }

  apply(text: string): Revision | undefined {
    const entry = parseEntry(text);
    if (entry === undefined) return undefined;
    if (entry.kind === 'topology') {
      if (entry.redeclare || !this.topologies.has(entry.topology)) this.latestTopology = entry.topology;
      this.topologies.add(entry.topology);
      return undefined;
    }
    const type = this.types.get(entry.type) ?? new EventType(entry.type);
    if (entry.base !== type.version) return undefined;
    if (type.version === 0 && (entry.claim === undefined || entry.kind === 'hold')) return undefined;
    if (entry.claim !== undefined && !this.grant(entry.claim, entry.type)) return undefined;

    this.types.set(type.name, type);
    for (const { path } of entry.changes) this.weight += weightOf(path);
    const revision = type.apply(entry);
    if (entry.kind !== 'hold') {
      const revisions = this.revisionsByTopic.get(type.topic) ?? [];
      revisions.push(revision);
      this.revisionsByTopic.set(type.topic, revisions);
    }
    return revision;
  }

  private grant({ topic, shared }: TopicClaim, type: string): boolean {
    const owner = this.ownerOf(topic);
    if (owner === undefined) this.owners.set(topicIdentity(topic), type);
    return shared || owner === undefined || owner === type;
  }
}
