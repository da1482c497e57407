// Kafka 4.3.0 to 4.4.0 end a transaction without writing its marker to partitions that have no leader (KAFKA-20734).
// What the transaction wrote there stays open, and shares the fate of the producer's next transaction on that partition:
// an abort would take committed records with it. These rules say which marker such a partition is to get.
import type { TopicPartition } from '../client/client.ts';
import { nameOf } from '../client/offsets.ts';
import type { LatestTransaction, OpenTransaction } from '../client/open-transactions.ts';
import { type Bookmark, beginsCommitted, type Leftovers, type Tenure } from './survey.ts';

/**
 * An epoch with this transaction timeout serves only to commit what is left open. The coordinator keeps the timeout, so
 * whoever finds such a repair cut short can finish it, and does not abort it. Every release must read it so. The
 * first release knows only `usual`; `short` is for a broker whose transaction.max.timeout.ms refuses that.
 */
export const COMMIT_REPAIR_TIMEOUT_MS = { usual: 60_000, short: 14_999 };

export function isCommitRepair({ timeoutMs }: LatestTransaction): boolean {
  return Object.values(COMMIT_REPAIR_TIMEOUT_MS).includes(timeoutMs);
}

/** An empty transaction that writes missing markers. */
export interface Repair extends Leftovers {
  readonly commit: boolean;
}

/** Whether all that is left open is known to be committed. */
export function endedInCommit(latest: LatestTransaction): boolean {
  return latest.state === 'CompleteCommit' || (latest.state === 'Empty' && isCommitRepair(latest));
}

/**
 * The next markers to write. In doubt, records are committed and the bookmark is aborted, which can repeat records but
 * cannot lose one. Aborts go first: after a commit, the coordinator would seem to say that all the rest was committed.
 */
export function repairFor(left: Leftovers, bookmark: Bookmark, latest: LatestTransaction, tenure?: Tenure): Repair {
  if (endedInCommit(latest)) return { ...left, commit: true };
  const isNotes = ({ topic }: TopicPartition) => 'notesTopic' in bookmark && topic === bookmark.notesTopic;
  const toAbort = left.partitions.filter((open) => isNotes(open) || holdsOnlyAborted(open, latest, tenure));
  if (toAbort.length === 0 && left.groupId === undefined) return { ...left, commit: true };
  return { partitions: toAbort, groupId: left.groupId, commit: false };
}

/** That the latest transaction was aborted is not enough: the open records may be of a committed one before it. */
function holdsOnlyAborted(open: OpenTransaction, latest: LatestTransaction, tenure: Tenure | undefined): boolean {
  if (open.producerId !== tenure?.producerId || open.producerEpoch !== tenure.producerEpoch) return false;
  const endedInAbort = latest.state === 'CompleteAbort' && latest.producerEpoch === tenure.producerEpoch + 1;
  return endedInAbort && !beginsCommitted(open, tenure);
}

/** Such as `the offset of group shop, shop.order/3`. */
export function describePlaces({ partitions, groupId }: Leftovers): string {
  const places = partitions.map(nameOf);
  if (groupId !== undefined) places.unshift(`the offset of group ${groupId}`);
  return places.length > 3 ? `${places.slice(0, 3).join(', ')} and ${places.length - 3} more` : places.join(', ');
}
