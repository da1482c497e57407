import {
  FRAME_HEADER_BYTES,
  isFramed,
  KEY_ID_HEADER,
  readIdHeader,
  type SchemaId,
  schemaIdOf,
} from '../../formats/frame.ts';
import type { Context } from '../compiled-type.ts';
import type { Output, SourceRecord } from '../records.ts';
import type { FramedKey, SchemaRegistry } from '../services.ts';

/** Binary keys can look framed by chance, each with an id of its own. So many in a row end the asking for a while. */
const MAX_MISSES = 20;
const PAUSE_MS = 10 * 60_000;

/** Gives an output topic a subject for the framed keys that carry over to it, for readers that look up by subject. */
export class KeySubjects {
  private readonly context: Context;
  private readonly registry: SchemaRegistry;
  /** By output topic. */
  private readonly noted = new Map<string, Set<SchemaId>>();
  private waiting: { readonly output: Output; readonly key: FramedKey }[] = [];
  private misses = 0;
  private pausedUntilMs = 0;

  constructor(context: Context, registry: SchemaRegistry) {
    this.context = context;
    this.registry = registry;
  }

  get isIdle(): boolean {
    return this.waiting.length === 0;
  }

  note(output: Output, record: SourceRecord): void {
    if (record.mayHaveFramedKey === false) return;
    const bytes = output.route.output.key === undefined ? record.keyBytes() : null;
    if (bytes === null) return;
    const header = record.headerBytes(KEY_ID_HEADER);
    const named = header && readIdHeader(header);
    if (named === undefined && !isFramed(bytes)) return;
    const id = named?.id ?? schemaIdOf(bytes);
    const ids = this.noted.get(output.topic) ?? new Set();
    if (ids.has(id) || this.context.now().getTime() < this.pausedUntilMs) return;
    this.noted.set(output.topic, ids.add(id));
    const body = Buffer.concat(named ? [named.rest, bytes] : [bytes.subarray(FRAME_HEADER_BYTES)]);
    this.waiting.push({ output, key: { id, body, topic: record.topic } });
  }

  /** A refusal is told, and stops nothing: the key's own id still finds its schema. */
  async register(): Promise<void> {
    const { notices, now } = this.context;
    const waiting = this.waiting.splice(0);
    // Whatever is not settled below, as when the registry fails, is noted again with its next record.
    for (const { output, key } of waiting) this.noted.get(output.topic)?.delete(key.id);
    for (const { output, key } of waiting) {
      if (now().getTime() < this.pausedUntilMs) return;
      const result = await this.registry.publishKey(output.topic, key);
      this.misses = result === undefined ? this.misses + 1 : 0;
      if (this.misses >= MAX_MISSES) this.pausedUntilMs = now().getTime() + PAUSE_MS;
      if (result !== undefined) this.noted.get(output.topic)?.add(key.id);
      if (result?.refusal !== undefined && notices.isNews(output.type, 'registry_refused', `key ${key.id}`)) {
        notices.add({ kind: 'registry_refused', type: output.type, message: result.refusal });
      }
    }
  }
}
