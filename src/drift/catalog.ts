import { parseEntry, type TopicClaim } from './entry.ts';
import { EventType, type Revision } from './event-type.ts';
import type { SchemaLog } from './log.ts';

export type { EventType, Revision };

/** Kafka's metrics cannot tell `.` from `_`, so it refuses two topics that differ only in those. */
export function topicIdentity(topic: string): string {
  return topic.replaceAll('_', '.');
}

/**
 * The fold of the schema log. It takes no policy and no configuration, so whoever reads the same entries holds the same
 * schemas. These rules are part of the log's format: a release may not change them.
 */
export class Catalog {
  readonly types = new Map<string, EventType>();
  /** Each topology that has declared a type, with its place in time. */
  readonly topologies = new Map<string, number>();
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

  /** The versions of every type that writes or wrote to a topic, in the log's order. */
  revisionsOn(topic: string): readonly Revision[] {
    return this.revisionsByTopic.get(topic) ?? [];
  }

  apply(text: string): Revision | undefined {
    const entry = parseEntry(text);
    if (entry === undefined) return undefined;
    const type = this.types.get(entry.type) ?? new EventType(entry.type);
    if (entry.base !== type.version) return undefined;
    if (type.version === 0 && (entry.claim === undefined || entry.kind === 'hold')) return undefined;
    if (entry.claim !== undefined && !this.grant(entry.claim, entry.type)) return undefined;

    this.types.set(type.name, type);
    const { declaration } = entry;
    if (declaration !== undefined && !this.topologies.has(declaration.topology)) {
      this.topologies.set(declaration.topology, declaration.since);
    }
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
