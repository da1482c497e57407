import type { OutputFolder } from './folder/folder.ts';
import type { Work } from './folder/journal.ts';

/** Opening a file costs about as much as processing this many bytes, so with many topics several batches share a commit. */
const BYTES_PER_FILE = 16 << 10;
const MIN_BYTES = 4 << 20;
const MAX_BYTES = 16 << 20;
/** How long results may wait for more, so that a pipe's records show up soon after they arrive. */
const LINGER_MS = 200;

/** Results that wait to be committed to the folder. */
export class Backlog {
  /** Whether the signal ended `pace`. */
  interrupted = false;
  private readonly folder: OutputFolder;
  private readonly lines = new Map<string, Buffer[]>();
  private bytes = 0;
  private records = 0;
  private last: Work['last'];
  private dueAtMs = 0;

  constructor(folder: OutputFolder) {
    this.folder = folder;
  }

  add(lines: ReadonlyMap<string, readonly Buffer[]>, records: number, last: Work['last']): void {
    if (this.records === 0) this.dueAtMs = Date.now() + LINGER_MS;
    for (const [topic, pieces] of lines) {
      this.lines.set(topic, [...(this.lines.get(topic) ?? []), ...pieces]);
      for (const piece of pieces) this.bytes += piece.length;
    }
    this.records += records;
    this.last = last;
    if (this.bytes >= Math.min(MAX_BYTES, Math.max(MIN_BYTES, this.lines.size * BYTES_PER_FILE))) this.commit();
  }

  commit(): void {
    if (this.records === 0) return;
    this.folder.commit(this.lines, this.records, this.last);
    this.lines.clear();
    this.bytes = 0;
    this.records = 0;
  }

  /** Passes batches on. It commits what is due while the input is silent, and ends at the signal even then. */
  async *pace<T>(batches: AsyncIterable<T>, signal?: AbortSignal): AsyncGenerator<T> {
    const iterator = batches[Symbol.asyncIterator]();
    try {
      for (let next = iterator.next(); ; ) {
        const result = await settle(next, signal, this.records === 0 ? undefined : this.dueAtMs - Date.now());
        if (result === 'aborted') this.interrupted = true;
        if (result === 'aborted' || (result !== 'due' && result.done)) return;
        if (result === 'due') {
          this.commit();
        } else {
          yield result.value;
          next = iterator.next();
        }
      }
    } finally {
      // Not awaited: a read of a silent pipe never returns.
      iterator.return?.().catch(() => {});
    }
  }
}

function settle<T>(
  promise: Promise<T>,
  signal: AbortSignal | undefined,
  timeoutMs: number | undefined,
): Promise<T | 'due' | 'aborted'> {
  let cancel = () => {};
  const outcome = new Promise<T | 'due' | 'aborted'>((resolve, reject) => {
    const onAbort = () => resolve('aborted');
    const timer = timeoutMs === undefined ? undefined : setTimeout(resolve, Math.max(0, timeoutMs), 'due');
    if (signal?.aborted) onAbort();
    signal?.addEventListener('abort', onAbort);
    promise.then(resolve, reject);
    cancel = () => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', onAbort);
    };
  });
  return outcome.finally(() => cancel());
}
