import { setTimeout as sleep } from 'node:timers/promises';
import type { Reading } from './views.ts';

/** A request waits this long for a reading, and then takes the last one. */
const WAIT_MS = 1000;
const SILENCE_MS = 15_000;
/** After a reading, the pause is at least this many times as long, so reading takes a tenth of the time at most. */
const REST_FACTOR = 9;

/** Reads only when asked, one reading at a time, however many browsers are open. */
export class Cached<T> {
  private readonly read: () => Promise<T>;
  private readonly freshForMs: number;
  private last: Reading<T> = {};
  private staleAtMs = 0;
  private startedAtMs = 0;
  private underWay: Promise<void> | undefined;

  constructor(read: () => Promise<T>, freshForMs: number) {
    this.read = read;
    this.freshForMs = freshForMs;
  }

  async get(): Promise<Reading<T>> {
    if (this.underWay === undefined && Date.now() >= this.staleAtMs) {
      this.underWay = this.refresh().finally(() => {
        this.underWay = undefined;
      });
    }
    if (this.underWay === undefined) return this.last;
    if (Date.now() - this.startedAtMs > SILENCE_MS) return { ...this.last, problem: 'reading is taking a long time' };
    await Promise.race([this.underWay, sleep(WAIT_MS, undefined, { ref: false })]);
    return this.last;
  }

  private async refresh(): Promise<void> {
    this.startedAtMs = Date.now();
    try {
      this.last = { value: await this.read() };
      this.staleAtMs = Date.now() + Math.max(this.freshForMs, REST_FACTOR * (Date.now() - this.startedAtMs));
    } catch (error) {
      this.last = { value: this.last.value, problem: (error as Error).message };
      this.staleAtMs = Date.now() + this.freshForMs;
    }
  }
}
