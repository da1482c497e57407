/** The schema log's storage: a one-partition topic, or a JSON Lines file. Calls never overlap. */
export interface SchemaLog {
  /** Resolves once the entries are stored. Storing one twice does no harm. */
  append(entries: readonly string[]): Promise<void>;
  /** The entries after those that earlier calls returned, up to the log's present end. */
  read(): Promise<string[]>;
}

export class MemorySchemaLog implements SchemaLog {
  readonly entries: string[];
  private position = 0;

  /** Two logs made with one array are two readers of the same log. */
  constructor(entries: string[] = []) {
    this.entries = entries;
  }

  async append(entries: readonly string[]): Promise<void> {
    for (const entry of entries) this.entries.push(entry);
  }

  async read(): Promise<string[]> {
    const unread = this.entries.slice(this.position);
    this.position = this.entries.length;
    return unread;
  }
}
