import type { Logger } from '../../pipeline/services.ts';

const REPEAT_AFTER_MS = 30_000;
/** Leaders move and coordinators load in the ordinary life of a cluster. What passes this soon is not news. */
const GRACE_MS = 2000;

/** What keeps work waiting just now. It is logged once it lasts, and each kind at most twice a minute. */
export class Troubles {
  private readonly logger: Logger;
  private readonly current = new Map<object, { readonly sinceMs: number; message: string }>();
  private readonly logged = new Map<string, { atMs: number; repeats: number }>();
  private announced = false;

  constructor(logger: Logger) {
    this.logger = logger;
  }

  /** Notes that `owner` has failed and will try again. */
  report(owner: object, doing: string, error: Error & { type?: string }): void {
    const message = `${doing}: ${error.message}`;
    const trouble = this.current.get(owner) ?? { sinceMs: Date.now(), message };
    trouble.message = message;
    this.current.set(owner, trouble);
    if (Date.now() - trouble.sinceMs < GRACE_MS) {
      this.logger.debug({}, message);
    } else if (this.warn(error.type ?? error.name, {}, `${message}; waiting, and trying again`)) {
      this.announced = true;
    }
  }

  clear(owner: object): void {
    if (!this.current.delete(owner) || this.current.size > 0 || !this.announced) return;
    this.announced = false;
    this.logger.info({}, 'no longer waiting for Kafka');
  }

  messages(): string[] {
    return [...new Set([...this.current.values()].map((trouble) => trouble.message))];
  }

  /** Logs a warning unless one of this kind was logged lately, and says whether it did. */
  warn(kind: string, fields: object, message: string): boolean {
    const last = this.logged.get(kind);
    if (last !== undefined && Date.now() - last.atMs < REPEAT_AFTER_MS) {
      last.repeats++;
      return false;
    }
    this.logged.set(kind, { atMs: Date.now(), repeats: 0 });
    this.logger.warn(last?.repeats ? { ...fields, repeats: last.repeats } : fields, message);
    return true;
  }
}
