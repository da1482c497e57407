/** A member holds about half a kilobyte for each edit, so this many take 100 MB. */
const MIN_TOTAL_WEIGHT = 200_000;
/** With the default limits, this share of `types` times `fieldsPerType` is that same number. */
const SHARE_OF_LIMITS = 0.1;
const PATH_LENGTH_PER_WEIGHT = 100;

export function weightOf(path: string): number {
  return 1 + Math.floor(path.length / PATH_LENGTH_PER_WEIGHT);
}

/**
 * How much all types together may learn. The log is kept for ever and read whole at each start, so data that made it too
 * large for a member's memory would stop the group for good.
 */
export class Room {
  /** The weight of what is drafted and not yet in the log. */
  drafted = 0;
  private readonly log: { readonly weight: number };
  private readonly limit: number;

  constructor(log: { readonly weight: number }, limits: { readonly types: number; readonly fieldsPerType: number }) {
    this.log = log;
    this.limit = Math.max(MIN_TOTAL_WEIGHT, limits.types * limits.fieldsPerType * SHARE_OF_LIMITS);
  }

  get isFull(): boolean {
    return this.log.weight + this.drafted >= this.limit;
  }
}
