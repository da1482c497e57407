import { OperatorError } from '../pipeline/services.ts';
import type { Plan } from '../topology/plan.ts';
import { StoredWindow } from '../transport/record-window.ts';
import type { Extent, ScannedBatch, TopicScanner } from '../transport/scanner.ts';
import { committedSize, LineCursor } from './folder/lines.ts';
import { locateTopic } from './quarantine.ts';
import { valueOfLine } from './sink.ts';

export function folderScanner(plan: Plan, dir: string): TopicScanner {
  /** Each stands at its file's end, so that a survey reads only what is new. */
  const counters = new Map<string, LineCursor>();

  async function countLines(topic: string): Promise<number> {
    const place = locateTopic(plan, dir, topic);
    const known = counters.get(topic);
    const counter = known === undefined || known.wasReplaced() ? new LineCursor(place.file) : known;
    // Taken out while it moves, since surveys may overlap.
    counters.delete(topic);
    for await (const _ of counter.readTo(committedSize(place)));
    counters.set(topic, counter);
    return counter.offset;
  }

  return {
    isFolder: true,

    async survey(topics) {
      const extents = new Map<string, Extent>();
      for (const topic of topics)
        extents.set(topic, { spans: [{ partition: 0, from: 0, to: await countLines(topic) }] });
      return extents;
    },

    async *scan(topic, { spans: [{ from, to }] }, signal): AsyncGenerator<ScannedBatch> {
      const place = locateTopic(plan, dir, topic);
      const cursor = new LineCursor(place.file);
      for await (const lines of cursor.readTo(committedSize(place))) {
        if (signal.aborted) return;
        if (cursor.offset <= from) continue;
        const wanted = lines.filter(({ offset, bytes }) => offset >= from && offset < to && bytes.length > 0).values();
        const next = () => {
          const line = wanted.next().value;
          return (
            line &&
            new StoredWindow({
              partition: 0,
              offset: line.offset,
              key: null,
              value: valueOfLine(line.bytes),
              headers: [],
            })
          );
        };
        yield { partition: 0, nextOffset: Math.min(cursor.offset, to), expired: 0, next };
        if (cursor.offset >= to) return;
      }
      throw new OperatorError(`${place.file} has been truncated or recreated`);
    },

    waitingFor: () => [],
  };
}
