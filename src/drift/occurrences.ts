const MAX_COUNTED_FIELDS = 10_000;

interface Sighting {
  count: number;
  lastRecord: number;
}

/** In how many records this member has seen each new field. A batch that is read twice counts once. */
export class Occurrences {
  private readonly counts = new Map<string, number>();
  private readonly inBatch = new Map<string, Sighting>();
  private record = 0;

  startBatch(): void {
    this.inBatch.clear();
  }

  nextRecord(): void {
    this.record++;
  }

  see(type: string, path: string): number {
    const key = `${type.length}:${type}${path}`;
    let sighting = this.inBatch.get(key);
    if (sighting === undefined) {
      sighting = { count: this.counts.get(key) ?? 0, lastRecord: 0 };
      this.inBatch.set(key, sighting);
    }
    if (sighting.lastRecord !== this.record) sighting.count++;
    sighting.lastRecord = this.record;
    return sighting.count;
  }

  /** Keeps the batch's counts, and forgets the fields that were seen longest ago. */
  finishBatch(): void {
    for (const [key, { count }] of this.inBatch) {
      this.counts.delete(key);
      this.counts.set(key, count);
    }
    for (const key of this.counts.keys()) {
      if (this.counts.size <= MAX_COUNTED_FIELDS) break;
      this.counts.delete(key);
    }
  }
}
