/** What has been committed since the process started. */
export interface TableCounts {
  written: number;
  /** Rows with a value that no column holds exactly. */
  rescued: number;
  tombstones: number;
  /** Offsets that retention removed before they were read. Transaction markers count too. */
  missed: number;
  commits: number;
}

export interface TableStatus extends Readonly<TableCounts> {
  readonly name: string;
  readonly topic: string;
  /** `waiting` is for an outage to end. A table is `stopped` until someone fixes what `problem` says. */
  readonly state: 'writing' | 'waiting' | 'stopped';
  readonly problem?: string;
  readonly failingSinceMs?: number;
  /** Offsets between the table's and the topic's end. */
  readonly lag: number;
  /** These three are absent until the table has been loaded. */
  readonly location?: string;
  readonly rows?: number;
  readonly committedAtMs?: number;
}

/** A running sink, as metrics, health checks and the console see it. Reading it does no I/O. */
export interface SinkStatus {
  /** Those that this member holds. */
  tables(): TableStatus[];
  /** Why it cannot work just now. A stopped table is no such reason, since the others go on. */
  waitingFor(): string[];
}

export function noCounts(): TableCounts {
  return { written: 0, rescued: 0, tombstones: 0, missed: 0, commits: 0 };
}
