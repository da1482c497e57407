// Kafka 4.3.0 to 4.4.0 end a transaction without writing its marker to partitions that have no leader (KAFKA-20734).
// What the transaction wrote there stays open, and shares the fate of the producer's next transaction on that partition:
// an abort would take committed records with it. So each fence looks for such partitions, and marks them rightly first.
import type { KafkaClient, TopicPartition } from './client/client.ts';
import { hasType, KafkaError } from './client/errors.ts';
import { committedOffsets, nameOf } from './client/offsets.ts';
import {
  type LatestTransaction,
  type OpenTransaction,
  openTransactions,
  type ProducerIds,
} from './client/open-transactions.ts';
import { lookUpTopics } from './client/topics.ts';

/** Where a writer notes how far it has come: in a group's offset for one partition, or in a topic of notes. */
export type Bookmark = (TopicPartition & { readonly groupId: string }) | { readonly notesTopic: string };

/** What one producer has left open. */
export interface Leftovers {
  readonly partitions: readonly OpenTransaction[];
  /** The group, if its offset is open too. */
  readonly groupId: string | undefined;
}

/** An empty transaction that writes the missing markers. */
export interface Repair extends Leftovers {
  readonly commit: boolean;
}

/** One epoch of a transactional id, held by this process. Nothing was open when it began. */
export interface Tenure extends ProducerIds {
  /** By partition, the end of the records that have been committed. */
  readonly committedEnds: Map<string, number>;
}

/** Looks for open transactions in the topics that a topology writes. The writers of one process share it. */
export class OpenTransactionSurvey {
  /** By transactional id. They outlive a rebalance, which an outage often brings. */
  readonly tenures = new Map<string, Tenure>();
  private readonly client: KafkaClient;
  private readonly topics: () => Promise<readonly string[]>;
  private running: Promise<unknown> = Promise.resolve();
  private next: Promise<OpenTransaction[]> | undefined;
  private seenOpen = new Set<string>();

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

  /** The transactional ids with committed records that were open at the last call, and still are. */
  async overdue(): Promise<Set<string>> {
    const overdue = new Set<string>();
    if (this.tenures.size === 0) return overdue;
    const all = await this.freshLook();
    const identify = (open: OpenTransaction) => `${nameOf(open)}/${open.startOffset}`;
    const lasting = all.filter((open) => this.seenOpen.has(identify(open)));
    this.seenOpen = new Set(all.map(identify));
    for (const [transactionalId, tenure] of this.tenures) {
      const isOwn = (open: OpenTransaction) => open.producerId === tenure.producerId;
      if (lasting.some((open) => isOwn(open) && beginsCommitted(open, tenure))) overdue.add(transactionalId);
    }
    return overdue;
  }

  /** A member fences all its partitions at once. Those who ask during one look share the next. */
  private freshLook(): Promise<OpenTransaction[]> {
    if (this.next === undefined) {
      this.next = this.running.then(() => {
        this.next = undefined;
        return this.look();
      });
      this.running = this.next.catch(() => {});
    }
    return this.next;
  }

  private async look(): Promise<OpenTransaction[]> {
    const partitions: TopicPartition[] = [];
    for (const [topic, count] of await lookUpTopics(this.client, await this.topics())) {
      if (count instanceof KafkaError) continue;
      for (let partition = 0; partition < count; partition++) partitions.push({ topic, partition });
    }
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

/**
 * The next markers to write. In doubt, records are committed and the bookmark is aborted, which can repeat records but
 * cannot lose one. Aborts go first: after a commit, the coordinator would seem to say that all the rest was committed.
 * @param latest undefined where it is not known how the latest transaction ended
 */
export function repairFor(left: Leftovers, bookmark: Bookmark, latest?: LatestTransaction, tenure?: Tenure): Repair {
  if (latest?.state === 'CompleteCommit') return { ...left, commit: true };
  const isNotes = ({ topic }: TopicPartition) => 'notesTopic' in bookmark && topic === bookmark.notesTopic;
  const toAbort = left.partitions.filter((open) => isNotes(open) || holdsOnlyAborted(open, latest, tenure));
  if (toAbort.length === 0 && left.groupId === undefined) return { ...left, commit: true };
  return { partitions: toAbort, groupId: left.groupId, commit: false };
}

/** That the latest transaction was aborted is not enough: the open records may be of a committed one before it. */
function holdsOnlyAborted(open: OpenTransaction, latest?: LatestTransaction, tenure?: Tenure): boolean {
  if (open.producerId !== tenure?.producerId || open.producerEpoch !== tenure.producerEpoch) return false;
  const endedInAbort = latest?.state === 'CompleteAbort' && latest.producerEpoch === tenure.producerEpoch + 1;
  return endedInAbort && !beginsCommitted(open, tenure);
}

function beginsCommitted(open: OpenTransaction, tenure: Tenure): boolean {
  return open.startOffset < (tenure.committedEnds.get(nameOf(open)) ?? 0);
}

/** Such as `shop.order/3, the offset of group shop`. */
export function describePlaces({ partitions, groupId }: Leftovers): string {
  const places = partitions.map(nameOf);
  if (groupId !== undefined) places.unshift(`the offset of group ${groupId}`);
  return places.length > 3 ? `${places.slice(0, 3).join(', ')} and ${places.length - 3} more` : places.join(', ');
}
