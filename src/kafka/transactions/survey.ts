import type { KafkaClient, TopicPartition } from '../client/client.ts';
import { hasType } from '../client/errors.ts';
import { committedOffsets, nameOf } from '../client/offsets.ts';
import { type OpenTransaction, openTransactions, type ProducerIds } from '../client/open-transactions.ts';
import { visiblePartitionsOf } from '../client/topics.ts';
import { sharedNext } from '../client/waiting.ts';
import { repairsMarkers } from './suspect-brokers.ts';

/** Markers take milliseconds. */
const OFFSET_OVERDUE_MS = 2000;

type GroupBookmark = TopicPartition & { readonly groupId: string };

/** Where a writer notes how far it has come: in a group's offset for one partition, or in a topic of notes. */
export type Bookmark = GroupBookmark | { readonly notesTopic: string };

/** What one producer has left open. */
export interface Leftovers {
  readonly partitions: readonly OpenTransaction[];
  /** The group, if its offset is open too. */
  readonly groupId: string | undefined;
}

/** One epoch of a transactional id, held by this process. Nothing was open when it began. */
export interface Tenure extends ProducerIds {
  /** By partition, the end of the records that have been committed. */
  readonly committedEnds: Map<string, number>;
  /** The last offset committed, until it has been seen to have its marker. */
  unconfirmed?: { readonly offset: GroupBookmark; readonly committedAtMs: number };
}

/** Looks for open transactions in the topics that a topology writes. The writers of one process share it. */
export class OpenTransactionSurvey {
  /** By transactional id. They outlive a rebalance, which an outage often brings. */
  readonly tenures = new Map<string, Tenure>();
  private readonly client: KafkaClient;
  private readonly topics: () => Promise<readonly string[]>;
  /** A member fences all its partitions at once, and they share one look. */
  private readonly freshLook = sharedNext(() => this.look());
  private seenOpen = new Set<string>();
  /** The commits made, and how many of them had been when a look last found nothing open. */
  private readonly commits = { made: 0, checked: 0 };

  constructor(client: KafkaClient, topics: () => Promise<readonly string[]>) {
    this.client = client;
    this.topics = topics;
  }

  /** Fails while any of the partitions has no leader, so that the writer waits and does not touch it. */
  async leftBy({ producerId }: ProducerIds, bookmark: Bookmark): Promise<Leftovers | undefined> {
    const [all, groupId] = await Promise.all([this.freshLook(), this.groupWithOpenOffset(bookmark)]);
    const partitions = all.filter((open) => open.producerId === producerId);
    return partitions.length > 0 || groupId !== undefined ? { partitions, groupId } : undefined;
  }

  noteCommit(): void {
    this.commits.made++;
  }

  /** The transactional ids with a commit that stays open: records that were so at the last call too, or an offset. */
  async overdue(): Promise<Set<string>> {
    const overdue = new Set<string>();
    if (this.tenures.size === 0 || !repairsMarkers(this.client)) return overdue;
    const { made, checked } = this.commits;
    const ours = new Set([...this.tenures.values()].map(({ producerId }) => producerId));
    // An idle member asks nothing of the outputs' brokers.
    const all = made === checked ? [] : (await this.freshLook()).filter(({ producerId }) => ours.has(producerId));
    if (all.length === 0) this.commits.checked = made;
    const identify = (open: OpenTransaction) => `${nameOf(open)}/${open.startOffset}`;
    const lasting = all.filter((open) => this.seenOpen.has(identify(open)));
    this.seenOpen = new Set(all.map(identify));
    for (const [transactionalId, tenure] of this.tenures) {
      const hasRecords = lasting.some((open) => open.producerId === tenure.producerId && beginsCommitted(open, tenure));
      if (hasRecords || (await this.isOffsetOverdue(tenure))) overdue.add(transactionalId);
    }
    return overdue;
  }

  /** Only an idle writer's can be, since the next commit would close it. */
  private async isOffsetOverdue(tenure: Tenure): Promise<boolean> {
    const { unconfirmed } = tenure;
    if (unconfirmed === undefined || Date.now() - unconfirmed.committedAtMs < OFFSET_OVERDUE_MS) return false;
    const isOpen = (await this.groupWithOpenOffset(unconfirmed.offset)) !== undefined;
    if (tenure.unconfirmed !== unconfirmed) return false;
    if (!isOpen) tenure.unconfirmed = undefined;
    return isOpen;
  }

  private async look(): Promise<OpenTransaction[]> {
    const partitions = await visiblePartitionsOf(this.client, await this.topics());
    return openTransactions(this.client, partitions);
  }

  private async groupWithOpenOffset(bookmark: Bookmark): Promise<string | undefined> {
    if (!('groupId' in bookmark)) return undefined;
    try {
      await committedOffsets(this.client, bookmark.groupId, [bookmark], { stable: true });
      return undefined;
    } catch (error) {
      if (hasType(error, 'UNSTABLE_OFFSET_COMMIT')) return bookmark.groupId;
      throw error;
    }
  }
}

export function beginsCommitted(open: OpenTransaction, tenure: Tenure): boolean {
  return open.startOffset < (tenure.committedEnds.get(nameOf(open)) ?? 0);
}
