import type { Catalog } from '../drift/catalog.ts';
import type { QuarantinedRecord, StoredRecord } from './services.ts';

/** A look at what a topology has stored that costs little however much there is. It writes nothing. */
export interface Observer {
  readCatalog(): Promise<Catalog>;
  /** The group's place in each source partition. A folder has none. */
  positions?(): Promise<Position[]>;
  /** Shows `visit` the newest committed records. A topic that does not exist has none. */
  sampleTopic(topic: string, limit: SampleLimit, visit: (record: StoredRecord) => void): Promise<Coverage>;
  sampleQuarantine(limit: SampleLimit, visit: (record: QuarantinedRecord) => void): Promise<Coverage>;
  close(): void;
}

export interface Position {
  readonly topic: string;
  readonly partition: number;
  /** The committed offset or, before the first commit, where the group would begin. */
  readonly next: number;
  readonly lag: number;
}

/** For all partitions together. Reading stops near whichever comes first. */
export interface SampleLimit {
  readonly records: number;
  readonly bytes: number;
}

export interface Coverage {
  /** Whether the sample was all there is. */
  readonly whole: boolean;
  /** How many records there are: an estimate, unless `whole`. */
  readonly total: number;
}
