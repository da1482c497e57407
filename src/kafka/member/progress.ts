import { Tally } from '../../pipeline/tally.ts';

/** What a member has committed since it started. */
export class Progress {
  readonly tally = new Tally();
  missedRecords = 0;
  readonly listeners: ((seconds: number) => void)[] = [];

  add(tally: Tally, missedRecords: number, seconds: number): void {
    this.tally.add(tally);
    this.missedRecords += missedRecords;
    for (const listener of this.listeners) listener(seconds);
  }
}
