import type { Extent } from '../../transport/scanner.ts';
import type { TablePosition } from '../table.ts';

/** Why a table's offsets are not those of this topic. Undefined where they are. */
export function whyForeign(
  position: TablePosition | undefined,
  topic: string,
  { id, spans }: Extent,
): string | undefined {
  if (position === undefined) return undefined;
  if (position.topic !== topic) return `it is written from ${position.topic}, not ${topic}`;
  if (id && position.identity && id !== position.identity)
    return `${topic} has been recreated since the table's last commit`;
  for (const { partition, to } of spans) {
    const offset = position.offsets.get(partition) ?? 0;
    if (to >= offset) continue;
    return `partition ${partition} of ${topic} ends at offset ${to}, before the table's ${offset}, as when a topic is recreated`;
  }
  return undefined;
}
