import { setMaxListeners } from 'node:events';
import type { KafkaClient, TopicPartition } from '../client/client.ts';
import { hasType } from '../client/errors.ts';
import { listOffsets, nameOf, type PartitionOffset } from '../client/offsets.ts';
import { repeatEvery, unlessAborted, within } from '../client/waiting.ts';
import { committersFor } from './committer.ts';
import { groupReaches } from './until-end.ts';
import { PartitionWorker } from './worker.ts';
import type { Workplace } from './workplace.ts';

/** How long a commit under way may take to end, before a rebalance or an exit goes on without it. */
const DRAIN_MS = 10_000;
const FAREWELL_MS = 3000;
const REFRESH_MS = 2000;
const MARKER_CHECK_MS = 5000;

/** A member's life in its group: generation after generation of workers, until it is stopped or fails. */
export class Membership {
  workers: readonly PartitionWorker[] = [];
  joining = true;
  private readonly place: Workplace;
  private readonly stopping = new AbortController();
  private failure: unknown;

  constructor(place: Workplace) {
    this.place = place;
    setMaxListeners(0, this.stopping.signal);
  }

  readonly stop = (): void => this.stopping.abort();

  /** @param ends stops the member once the group has committed them */
  async run(ends: readonly PartitionOffset[] | undefined): Promise<void> {
    const { client, plan, engine, group } = this.place;
    const { signal } = this.stopping;
    this.repeat(REFRESH_MS, () => engine.refresh());
    this.repeat(REFRESH_MS, () => client.retry('reading the lag', () => this.refreshLag(), signal));
    this.repeat(MARKER_CHECK_MS, () => this.checkMarkers());
    if (ends !== undefined) {
      groupReaches(client, plan, ends, () => this.hasReached(ends), signal).then(this.stop, this.failUnless(signal));
    }
    while (!signal.aborted) {
      this.joining = true;
      this.workers = [];
      const joining = client.retry(`joining group ${plan.kafka.groupId}`, () => group.join(), signal);
      const generation = await unlessAborted(joining, signal).catch(this.failUnless(signal));
      if (generation) await this.work(generation.partitions, generation.over);
    }
    if (this.failure === undefined) client.logger.info({}, 'stopping, and leaving the group');
    // A member that another has replaced would only fence that one.
    const settling = isReplaced(this.failure) ? [] : this.workers.map((worker) => worker.settle());
    await within(FAREWELL_MS, Promise.allSettled(settling));
    await within(FAREWELL_MS, Promise.allSettled([group.leave()]));
    client.close();
    this.workers = [];
    if (this.failure !== undefined) throw this.failure;
  }

  private async work(partitions: readonly TopicPartition[], over: AbortSignal): Promise<void> {
    const { client, group } = this.place;
    const names = partitions.map(nameOf);
    client.logger.info({ partitions: names }, `joined the group, holding ${names.length} of its partitions`);
    const revoked = new AbortController();
    const drained = new AbortController();
    setMaxListeners(0, revoked.signal);
    const committers = committersFor(this.place, partitions, revoked.signal);
    this.workers = partitions.map(
      (source, index) => new PartitionWorker(this.place, source, committers[index], revoked.signal),
    );
    this.joining = false;

    group.stay(drained.signal).catch(this.failUnless(drained.signal));
    const working = Promise.all(this.workers.map((worker) => worker.run().catch(this.failUnless(drained.signal))));
    await unlessAborted(aborted(over), this.stopping.signal);
    revoked.abort();
    await within(DRAIN_MS, working);
    drained.abort();
  }

  /** A partition that is too far behind to fetch, or cannot commit, hears of new records only by this. */
  private async refreshLag(): Promise<void> {
    const waiting = this.workers.filter((worker) => Date.now() - worker.heardOfEndAtMs > REFRESH_MS);
    if (waiting.length === 0) return;
    const sources = waiting.map(({ source }) => source);
    const ends = await listOffsets(this.place.client, sources, 'stable');
    for (const [index, worker] of waiting.entries()) worker.noteEnd(ends[index]);
  }

  /** A marker can be lost with no error to show it, and only a fence writes it anew. */
  private async checkMarkers(): Promise<void> {
    const client: KafkaClient = this.place.client;
    try {
      const overdue = await this.place.survey.overdue();
      for (const worker of this.workers) worker.fenceIfAmong(overdue);
    } catch (error) {
      // A partition that is away holds up no work by this, so it waits for the next check.
      client.tolerate(error);
    }
  }

  private hasReached(ends: readonly PartitionOffset[]): boolean {
    const isDone = ({ source, committed }: PartitionWorker) => {
      const end = ends.find(({ topic, partition }) => topic === source.topic && partition === source.partition);
      return committed !== undefined && committed >= (end?.offset ?? 0);
    };
    return !this.joining && this.workers.every(isDone);
  }

  private repeat(everyMs: number, action: () => Promise<unknown>): void {
    const { signal } = this.stopping;
    repeatEvery(() => this.place.client.quota.spaced(everyMs), signal, action).catch(this.failUnless(signal));
  }

  /** Work that has been given up fails as its connections close, which is of no interest. */
  private failUnless(abandoned: AbortSignal): (error: unknown) => void {
    return (error) => {
      if (abandoned.aborted) return;
      // The signal that stops the member also ends a wait for the registry, whose batch is simply not committed.
      if (this.stopping.signal.aborted && error instanceof Error && error.name === 'AbortError') return;
      this.failure ??= error;
      this.stop();
    };
  }
}

function isReplaced(failure: unknown): boolean {
  return failure instanceof Error && hasType(failure.cause, 'FENCED_INSTANCE_ID');
}

function aborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => (signal.aborted ? resolve() : signal.addEventListener('abort', () => resolve())));
}
