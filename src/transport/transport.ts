import type { Catalog } from '../drift/catalog.ts';
import type { DriftEvent, Origin } from '../drift/events.ts';
import type { SchemaLog } from '../drift/log.ts';
import type { Failure } from '../pipeline/failures.ts';
import type { EngineServices, SchemaRegistry } from '../pipeline/services.ts';
import type { Plan } from '../topology/plan.ts';
import type { ReplayRequest, UseWaiting } from './replay.ts';
import type { TopicScanner } from './scanner.ts';

/**
 * A topology's topics, on Kafka or in a file run's folder. It joins no group, and may be used beside a run. Reading
 * creates nothing and gives committed records only; a topic that does not exist has none.
 */
export interface Transport {
  /** The topology as this transport runs it: files are always JSON, with no registry. */
  readonly plan: Plan;
  /** Each `read` goes on from the one before. */
  readonly schemaLog: SchemaLog;
  announce(events: readonly DriftEvent[]): Promise<void>;
  /** From the whole schema log, at each call. */
  readCatalog(): Promise<Catalog>;
  readTopic(topic: string, options: ReadOptions): AsyncIterable<StoredRecord>;
  readDrift(options: ReadOptions): AsyncIterable<DriftEvent>;
  readQuarantine(options: ReadOptions): AsyncIterable<QuarantinedRecord>;
  /** Shows `visit` the newest records. It costs little however many there are. */
  sampleTopic(topic: string, limit: SampleLimit, visit: (record: StoredRecord) => void): Promise<Coverage>;
  sampleQuarantine(limit: SampleLimit, visit: (record: QuarantinedRecord) => void): Promise<Coverage>;
  /** For an engine of its own: the schema log is read from its beginning. */
  services(registry?: SchemaRegistry): Promise<EngineServices>;
  /** Throws an OperatorError where starting the topology would harm what is stored, or another topology. */
  checkStart(): Promise<void>;
  /** A folder does not keep its source. */
  sourceTopics?(): Promise<readonly string[]>;
  /** The group's place in each source partition. A folder has none. */
  positions?(): Promise<Position[]>;
  /** The group's members. A folder has none. */
  members?(): Promise<GroupMember[]>;
  /** Hands `use` the quarantine's waiting records. Unless it is a dry run, no other replay can commit meanwhile. */
  withWaiting<T>(request: ReplayRequest, use: UseWaiting<T>): Promise<T>;
  scanner(): Promise<TopicScanner>;
  close(): void;
}

export interface ReadOptions {
  /** In each partition: an offset, or, if negative, that many before the end. A map gives one by partition. */
  readonly from: 'beginning' | 'end' | number | ReadonlyMap<number, number>;
  /** Waits for more at the end. Otherwise stops at the end as it was when reading began. */
  readonly follow: boolean;
  readonly signal?: AbortSignal;
}

/** In a file, the partition is 0 and the offset counts lines from 0. */
export interface StoredRecord {
  readonly partition: number;
  readonly offset: number;
  readonly key: Buffer | null;
  readonly value: Buffer | null;
  /** Absent in files. */
  readonly timestampMs?: number;
  readonly headers: readonly (readonly [name: string, value: Buffer | null])[];
}

export interface QuarantinedRecord extends StoredRecord {
  readonly failure: Failure;
  /** Where the record was first read. */
  readonly origin: Origin;
  /** ISO-8601. */
  readonly time: string;
  readonly attempts: number;
  /** The value was too large to keep, and has to be read from its origin. */
  readonly stub: boolean;
  /** For an element of a split value: its writer's types, and what had been done to the value. */
  readonly elementNote?: string;
  /** `replayed`: replay has delivered it. `superseded`: a later attempt failed too, and stands further on. */
  readonly state: 'waiting' | 'replayed' | 'discarded' | 'superseded';
}

export interface GroupMember {
  readonly clientId: string;
  readonly host: string;
  /** The source topics that it reads. Empty while the group rebalances. */
  readonly topics: readonly string[];
  /** The hash of its declarations, as in the schema log. Absent then too, and for a member of the first release. */
  readonly topology?: string;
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
