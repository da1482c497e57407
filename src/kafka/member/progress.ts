import { Tally } from '../../pipeline/tally.ts';

/** What a member has committed since it started. */
export class Progress {
  readonly tally = new Tally();
  missedRecords = 0;
  readonly listeners: ((seconds: number) => void)[] = [];

  add(tally: Tally, missedRecords: number): void {
    this.tally.add(tally);
    this.missedRecords += missedRecords;
  }

  timeTransaction(seconds: number): void {
    for (const listener of this.listeners) listener(seconds);
  }
}
