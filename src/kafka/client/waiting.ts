import { setTimeout as sleep } from 'node:timers/promises';

const FIRST_BACKOFF_MS = 10;
const MAX_BACKOFF_MS = 1000;

/** Ends early, and without an error, when the signal is aborted. */
export async function pause(ms: number, signal?: AbortSignal): Promise<void> {
  await sleep(ms, undefined, { signal }).catch(() => {});
}

/** Runs the action after each pause, until the signal is aborted or the action fails. */
export async function repeatEvery(
  ms: number | (() => number),
  signal: AbortSignal,
  action: () => Promise<unknown>,
): Promise<void> {
  const wait = () => pause(typeof ms === 'number' ? ms : ms(), signal);
  for (await wait(); !signal.aborted; await wait()) await action();
}

/** With jitter, so that partitions which failed together do not come back together. */
export function backoffMs(failures: number): number {
  return Math.min(FIRST_BACKOFF_MS * 1.6 ** failures, MAX_BACKOFF_MS) * (0.75 + Math.random() / 2);
}

/** The work's result, or undefined as soon as the signal is aborted. The work itself goes on. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const abandon = () => resolve(undefined);
    if (signal?.aborted) abandon();
    signal?.addEventListener('abort', abandon);
    work.then(resolve, reject).finally(() => signal?.removeEventListener('abort', abandon));
  });
}

/** As `Promise.all`, but waits for every one, so that no socket still reads a buffer when the caller releases it. */
export async function allFinished<T>(work: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(work);
  return Promise.all(work);
}

/** Each caller gets a run of the work that begins after its call. Those who call during one run share the next. */
export function sharedNext<T>(work: () => Promise<T>): () => Promise<T> {
  const turns = new Turns();
  let next: Promise<T> | undefined;
  return () => {
    next ??= turns.take(() => {
      next = undefined;
      return work();
    });
    return next;
  };
}

/** Runs pieces of work one after another, in the order given. */
export class Turns {
  private last: Promise<unknown> = Promise.resolve();

  take<T>(work: () => Promise<T>): Promise<T> {
    const result = this.last.then(work);
    this.last = result.catch(() => {});
    return result;
  }
}

/** Waits for the work, but no longer than this. */
export async function within(timeoutMs: number, work: Promise<unknown>): Promise<void> {
  const finished = new AbortController();
  await Promise.race([work, pause(timeoutMs, finished.signal)]);
  finished.abort();
}
