import { LOG_FORMAT, newEntry } from '../../drift/entry.ts';
import type { SchemaLog } from '../../drift/log.ts';
import { parseEntry } from '../../drift/parse-entry.ts';
import type { TopicPartition } from '../client/client.ts';
import { sharedNext } from '../client/waiting.ts';

/** Which of the topics that have had one name. It is kept with each committed offset, as its metadata. */
export interface TopicIdentity {
  readonly clusterId?: string;
  readonly topicId?: string;
}

interface Read extends TopicIdentity {
  readonly topic: string;
  readonly partitions: number[];
}

/** An entry of the schema log. The catalog skips its kind, in every release. */
interface GroupEntry {
  readonly kind: 'group';
  readonly groupId: string;
  readonly read: readonly Read[];
}

/** Ids mean nothing across clusters, and a mirror copies offsets with their metadata. */
export function isOtherTopic(a: TopicIdentity, b: TopicIdentity): boolean {
  return a.clusterId === b.clusterId && a.topicId !== undefined && b.topicId !== undefined && a.topicId !== b.topicId;
}

/**
 * The partitions for which a group has ever committed. Kafka forgets a group's offsets when they expire or their topic is
 * deleted, and the group then looks new. So this is noted in the schema log, which is kept for ever.
 */
export class GroupHistory {
  /** The log, for the engine to read. What passes through it is taken note of. */
  readonly log: SchemaLog;
  private readonly groupId: string;
  /** By name, the oldest topic first. */
  private readonly topics = new Map<string, Read[]>();
  /** Where schemas were learned before any group was noted, which is all that the first release left. */
  private origins: Read[] | undefined = [];
  private isNoted = false;
  private readonly unwritten: Read[] = [];
  private readonly write: () => Promise<void>;

  constructor(log: SchemaLog, groupId: string) {
    this.groupId = groupId;
    this.log = {
      append: (entries) => log.append(entries),
      read: async () => {
        const entries = await log.read();
        for (const text of entries) this.apply(text);
        return entries;
      },
    };
    this.write = sharedNext(() => this.append(this.unwritten.splice(0)));
  }

  /** Whether the group has committed nothing at all, or has started on this topic before. */
  mayStart(topic: string): boolean {
    return this.topics.size === 0 || this.topics.has(topic);
  }

  /** Call it after the log has been read, and before the group learns anything. It says whether it wrote an entry. */
  async begin(): Promise<boolean> {
    if (this.isNoted) return false;
    await this.append([]);
    return true;
  }

  /** What the group has known by this partition's name. `outdated` is a topic that has since been replaced. */
  recall({ topic, partition }: TopicPartition, now: TopicIdentity): 'nothing' | 'committed' | 'replaced' | 'outdated' {
    const all = this.topics.get(topic) ?? [];
    const last = all.at(-1);
    if (last !== undefined && isOtherTopic(last, now)) {
      return all.some(({ topicId }) => topicId === now.topicId) ? 'outdated' : 'replaced';
    }
    const hasIt = (read: Read) => read.partitions.includes(partition);
    if (last !== undefined && hasIt(last)) return 'committed';
    // Once one partition of a new topic is noted, the others still follow those of the old one.
    return all.some(hasIt) ? 'replaced' : 'nothing';
  }

  async noteCommitted({ topic, partition }: TopicPartition, now: TopicIdentity): Promise<void> {
    const known = this.topics.get(topic)?.find(({ topicId }) => topicId === now.topicId);
    if (known?.partitions.includes(partition)) return;
    merge(this.unwritten, { topic, ...now, partitions: [partition] });
    await this.write();
  }

  private async append(read: Read[]): Promise<void> {
    const entry: GroupEntry = { kind: 'group', groupId: this.groupId, read };
    await this.log.append([JSON.stringify(newEntry(entry, new Date()))]);
    // Until the log is read again, this saves noting the same once more.
    for (const one of read) this.add(one);
  }

  private apply(text: string): void {
    const entry = parseGroupEntry(text);
    if (entry === undefined) {
      if (this.origins !== undefined) noteOrigin(this.origins, text);
      return;
    }
    const read = [...(this.origins ?? []), ...entry.read];
    this.origins = undefined;
    if (entry.groupId !== this.groupId) return;
    this.isNoted = true;
    for (const one of read) this.add(one);
  }

  private add(read: Read): void {
    const all = this.topics.get(read.topic) ?? [];
    // A topic that was known only by its name is taken to be this one.
    const unnamed = all.length === 1 && all[0].topicId === undefined ? all.splice(0)[0].partitions : [];
    merge(all, { ...read, partitions: [...unnamed, ...read.partitions] });
    this.topics.set(read.topic, all);
  }
}

function merge(all: Read[], read: Read): void {
  const same = all.find(({ topic, topicId }) => topic === read.topic && topicId === read.topicId);
  if (same === undefined) all.push(read);
  else same.partitions.push(...read.partitions.filter((partition) => !same.partitions.includes(partition)));
}

function noteOrigin(origins: Read[], text: string): void {
  const entry = parseEntry(text);
  const origin = entry !== undefined && 'origin' in entry ? entry.origin : undefined;
  if (origin !== undefined && 'topic' in origin)
    merge(origins, { topic: origin.topic, partitions: [origin.partition] });
}

export function parseGroupEntry(text: string): GroupEntry | undefined {
  if (!text.includes('"group"')) return undefined;
  try {
    const entry = JSON.parse(text);
    const isRead = ({ topic, partitions }: Read) => typeof topic === 'string' && Array.isArray(partitions);
    return entry.format === LOG_FORMAT && entry.kind === 'group' && entry.read.every(isRead) ? entry : undefined;
  } catch {
    return undefined;
  }
}
