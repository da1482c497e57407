// What the console's server sends and its page draws. The page is compiled apart, so this file imports nothing.

/** The last value that could be read, and why the newest attempt failed. With neither, the first is under way. */
export interface Reading<T> {
  readonly value?: T;
  readonly problem?: string;
}

export type Scope = 'member' | 'group' | 'folder';

export interface Overview {
  readonly name: string;
  readonly scope: Scope;
  /** The source topics and the group, or the folder. */
  readonly place: string;
  readonly problem?: string;
  /** How many members run. Absent for a folder, and until Kafka has said. */
  readonly members?: number;
  /** How many of them started with a topology that a later one has overruled. */
  readonly overruled?: number;
  readonly hasTables?: boolean;
  /** Absent for a folder. */
  readonly traffic?: TrafficView;
}

export interface TrafficView {
  readonly nowMs: number;
  readonly points: readonly Point[];
  readonly partitions: readonly { readonly topic: string; readonly partition: number; readonly lag: number }[];
}

/** A figure is absent where it could not be read. */
export interface Point {
  readonly atMs: number;
  readonly perSecond?: number;
  readonly lag?: number;
}

export interface TypesView {
  /** The busiest first. */
  readonly types: readonly TypeRow[];
  /** How many records were read, where the figures are estimates from a sample. */
  readonly sampled?: number;
}

export interface TypeRow {
  /** Distinct, short and printable. */
  readonly id: string;
  readonly version: number;
  readonly held: number;
  /** These three are absent where the type's records could not be counted. */
  readonly records?: number;
  readonly share?: number;
  readonly rescueRate?: number;
}

export interface SchemaView {
  readonly id: string;
  readonly topic: string;
  readonly version: number;
  readonly fields: readonly FieldView[];
  readonly held: readonly ChangeView[];
  /** Paths that were rolled back. */
  readonly blocked: readonly string[];
  /** The newest first. Old ones may be left out. */
  readonly timeline: readonly RevisionView[];
}

export interface FieldView {
  readonly name: string;
  readonly type: string;
  readonly declared: boolean;
  readonly required: boolean;
  /** The version that last changed it. */
  readonly changedIn: number;
  readonly children: readonly FieldView[];
}

export interface ChangeView {
  readonly path: string;
  readonly type?: string;
  readonly was?: string;
}

export interface RevisionView {
  readonly version: number;
  readonly cause: string;
  readonly time: string;
  readonly origin?: string;
  /** What it did, other than to fields. A version that changed no field has at least one. */
  readonly notes: readonly string[];
  readonly changes: readonly ChangeView[];
  readonly moreChanges: number;
}

export interface RescuesView {
  /** Those rescued most often first. */
  readonly fields: readonly RescueView[];
  readonly more: number;
  readonly sampled?: number;
}

export interface RescueView extends Advice {
  /** Of the event type. */
  readonly id: string;
  readonly path: string;
  /** The share of the type's records in which it was rescued. */
  readonly rate: number;
  readonly records: number;
}

export interface Advice {
  readonly reason: string;
  /** One line to merge into the topology. */
  readonly yaml?: string;
  readonly command?: string;
}

export interface QuarantineView {
  readonly waiting: number;
  readonly replayed: number;
  /** Present where the counts are of the newest records only. */
  readonly sample?: { readonly read: number; readonly total: number };
  readonly causes: readonly CauseView[];
}

export type NameCount = readonly [name: string, count: number];

export interface CauseView {
  readonly code: string;
  readonly meaning: string;
  readonly count: number;
  readonly first: string;
  readonly last: string;
  readonly types: readonly NameCount[];
  readonly paths: readonly NameCount[];
  readonly examples: readonly ExampleView[];
}

export interface ExampleView {
  readonly message: string;
  readonly origin: string;
  readonly attempts: number;
  /** `stub`: too large to have been kept. `withheld`: it cannot be redacted. */
  readonly value:
    | { readonly before: string; readonly fault?: string; readonly after: string }
    | 'null'
    | 'stub'
    | 'withheld';
}

export interface TablesView {
  readonly format: 'iceberg' | 'delta';
  readonly commitSeconds: number;
  /** By name. A sink shows those that it holds, and `driftgate console` all. */
  readonly tables: readonly TableView[];
}

export interface TableView {
  readonly name: string;
  readonly topic: string;
  /** `waiting` is for an outage to end. A table is `stopped` until someone fixes what `problem` says. */
  readonly state: 'writing' | 'waiting' | 'stopped';
  readonly problem?: string;
  readonly lag: number;
  readonly rows?: number;
  readonly location?: string;
  /** ISO-8601. Absent before the first commit. */
  readonly committed?: string;
}
