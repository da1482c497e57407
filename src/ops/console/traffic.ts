import type { Point, TrafficView } from './views.ts';

/** A moment of a member or a group. */
export interface Gauges {
  /** Counts that only rise, such as each partition's committed offset. */
  readonly counts: ReadonlyMap<string, number>;
  readonly partitions: TrafficView['partitions'];
}

const EVERY_MS = 2000;
const KEPT_MS = 15 * 60_000;
const SILENCE_MS = 10_000;

/** Throughput and lag over the last quarter of an hour, kept in memory. */
export class Traffic {
  private readonly read: () => Promise<Gauges | undefined>;
  private readonly points: Point[] = [];
  private last: (Gauges & { readonly atMs: number }) | undefined;
  private failure: string | undefined;
  private askedAtMs: number | undefined;
  private readonly timer: NodeJS.Timeout;

  constructor(read: () => Promise<Gauges | undefined>) {
    this.read = read;
    this.timer = setInterval(() => this.measure(), EVERY_MS).unref();
    this.measure();
  }

  /** Why the figures are not up to date. */
  get problem(): string | undefined {
    const isSilent = this.askedAtMs !== undefined && Date.now() - this.askedAtMs > SILENCE_MS;
    return this.failure ?? (isSilent ? 'Kafka does not answer' : undefined);
  }

  view(): TrafficView {
    return { nowMs: Date.now(), points: this.points, partitions: this.last?.partitions ?? [] };
  }

  stop(): void {
    clearInterval(this.timer);
  }

  private async measure(): Promise<void> {
    if (this.askedAtMs !== undefined) return;
    this.askedAtMs = Date.now();
    try {
      this.note(await this.read());
      this.failure = undefined;
    } catch (error) {
      this.note(undefined);
      this.failure = (error as Error).message;
    }
    this.askedAtMs = undefined;
  }

  private note(gauges: Gauges | undefined): void {
    const atMs = Date.now();
    const { last, points } = this;
    points.push({
      atMs,
      perSecond: gauges && last && (rise(last.counts, gauges.counts) * 1000) / Math.max(1, atMs - last.atMs),
      lag: gauges?.partitions.reduce((total, { lag }) => total + lag, 0),
    });
    while (points[0].atMs < atMs - KEPT_MS) points.shift();
    this.last = gauges && { ...gauges, atMs };
  }
}

/** A count that is new or has been set back, as when a group's offsets are reset, adds nothing. */
function rise(before: Gauges['counts'], after: Gauges['counts']): number {
  let total = 0;
  for (const [name, count] of after) total += Math.max(0, count - (before.get(name) ?? count));
  return total;
}
