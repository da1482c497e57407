import { shortName, withHash } from './describe.ts';

export const OTHER_TYPES = '__other__';
export const MAX_TYPE_LABELS = 100;

/** Event types come from data, so only some get a label of their own. None changes label, or counters would fall. */
export class TypeLabels {
  private readonly labels = new Map<string, string>();
  private readonly limit: number;

  /** @param declared the types that the topology names, which junk must not crowd out */
  constructor(declared: readonly string[]) {
    this.limit = declared.length + MAX_TYPE_LABELS;
    for (const type of declared) this.of(type);
  }

  of(type: string): string {
    if (!this.labels.has(type) && this.labels.size < this.limit) {
      this.labels.set(type, type === OTHER_TYPES ? withHash(type, type) : shortName(type));
    }
    return this.labels.get(type) ?? OTHER_TYPES;
  }
}
