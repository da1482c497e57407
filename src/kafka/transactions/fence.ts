import { hasType, KafkaError } from '../client/errors.ts';
import type { LatestTransaction, ProducerIds } from '../client/open-transactions.ts';
import { pause } from '../client/waiting.ts';
import { afterLastTransaction, type Coordinator } from './coordinator.ts';
import { COMMIT_REPAIR_TIMEOUT_MS, describePlaces, endedInCommit, isCommitRepair, repairFor } from './repair.ts';
import type { Bookmark, Leftovers, OpenTransactionSurvey } from './survey.ts';

/** One to abort, one to commit, and one that finds nothing left. */
const MAX_ROUNDS = 3;
/** An open offset may be in another id's shared transaction, which that id's new holder is ending just now. */
const SHARED_PATIENCE_MS = 1000;

/** Takes a transactional id over, with nothing of its earlier holders left open. */
export class Fence {
  private readonly coordinator: Coordinator;
  private readonly survey: OpenTransactionSurvey;
  private readonly bookmark: Bookmark;

  constructor(coordinator: Coordinator, survey: OpenTransactionSurvey, bookmark: Bookmark) {
    this.coordinator = coordinator;
    this.survey = survey;
    this.bookmark = bookmark;
  }

  /** @param signal says that the id is another's by now, which a wait through an outage can bring */
  async raise(signal?: AbortSignal): Promise<ProducerIds> {
    if (!(await this.coordinator.mayLoseMarkers())) return afterLastTransaction(() => this.newEpoch(signal));
    for (let round = 1; ; round++) {
      const ids = await afterLastTransaction(() => this.takeOrRepair(round, signal));
      if (ids !== undefined) return ids;
    }
  }

  /** Whether this epoch, unless another has followed it, has left anything open. It waits for the last markers. */
  async hasLeftOpen(ids: ProducerIds): Promise<boolean> {
    const mayLoseMarkers = await this.coordinator.mayLoseMarkers();
    return afterLastTransaction(async () => {
      const latest = await this.coordinator.latest();
      if (latest?.producerEpoch !== ids.producerEpoch) return false;
      this.expectEnded(latest);
      return mayLoseMarkers && (await this.survey.leftBy(latest, this.bookmark)) !== undefined;
    });
  }

  /** A new epoch makes the coordinator forget how the last transaction ended, so the survey comes first. */
  private async takeOrRepair(round: number, signal?: AbortSignal): Promise<ProducerIds | undefined> {
    const latest = await this.coordinator.latest();
    if (latest === undefined) return this.newEpoch(signal);
    if (latest.state === 'Ongoing') await this.endOngoing(latest, signal);
    this.expectEnded(latest);

    const left = await this.findLeftovers(latest);
    if (left === undefined) return this.newEpoch(signal);
    if (round === MAX_ROUNDS) throw cannotRepair(left);
    await this.repair(left, latest, signal);
    return undefined;
  }

  private async findLeftovers(latest: LatestTransaction): Promise<Leftovers | undefined> {
    const left = await this.survey.leftBy(latest, this.bookmark);
    if (left === undefined || left.partitions.length > 0) return left;
    await pause(SHARED_PATIENCE_MS);
    return this.survey.leftBy(latest, this.bookmark);
  }

  private async endOngoing(latest: LatestTransaction, signal?: AbortSignal): Promise<void> {
    const { producerId, producerEpoch } = latest;
    if (isCommitRepair(latest)) await this.coordinator.end({ producerId, producerEpoch }, true);
    else await this.newEpoch(signal);
  }

  private async repair(left: Leftovers, latest: LatestTransaction, signal?: AbortSignal): Promise<void> {
    const { coordinator, survey, bookmark } = this;
    const tenure = survey.tenures.get(coordinator.transactionalId);
    const { partitions, groupId, commit } = repairFor(left, bookmark, latest, tenure);
    const ids = await (commit ? this.newEpochToCommit(signal) : this.newEpoch(signal));
    if (ids.producerEpoch !== latest.producerEpoch + 1) {
      // Something has been aborted since `latest` was read, so the promise to commit is taken back.
      await coordinator.newEpoch();
      return;
    }
    // Until the new epoch another holder could still write, and what looked left over may have been its work in hand.
    if ((await survey.leftBy(ids, bookmark)) === undefined) return;
    this.warnOf(left, endedInCommit(latest));
    await coordinator.begin(ids, partitions, groupId);
    await coordinator.end(ids, commit);
  }

  private async newEpochToCommit(signal: AbortSignal | undefined): Promise<ProducerIds> {
    try {
      return await this.newEpoch(signal, COMMIT_REPAIR_TIMEOUT_MS.usual);
    } catch (error) {
      if (!hasType(error, 'INVALID_TRANSACTION_TIMEOUT')) throw error;
      return this.newEpoch(signal, COMMIT_REPAIR_TIMEOUT_MS.short);
    }
  }

  private newEpoch(signal: AbortSignal | undefined, timeoutMs?: number): Promise<ProducerIds> {
    if (signal?.aborted) throw new KafkaError('REBALANCE_IN_PROGRESS', 'the partition has been given up');
    return this.coordinator.newEpoch(timeoutMs);
  }

  private expectEnded({ state }: LatestTransaction): void {
    if (state !== 'Ongoing' && !state.startsWith('Prepare')) return;
    const message = `a transaction of ${this.coordinator.transactionalId} has yet to end`;
    throw new KafkaError('CONCURRENT_TRANSACTIONS', message);
  }

  private warnOf(left: Leftovers, committed: boolean): void {
    const { client, transactionalId } = this.coordinator;
    const message =
      `Kafka ended a transaction but left it open in ${describePlaces(left)} (KAFKA-20734); finishing it: ` +
      (committed ? 'nothing is lost or repeated' : 'nothing is lost, but its records may be repeated');
    client.troubles.warn(`lost markers ${committed}`, { transactionalId }, message);
  }
}

function cannotRepair(left: Leftovers): KafkaError {
  const wayOut = 'if this lasts, look for it with kafka-transactions.sh find-hanging';
  return new KafkaError('HANGING_TRANSACTION', `a transaction stays open in ${describePlaces(left)}; ${wayOut}`);
}
