import type { Catalog, EventType } from '../../drift/catalog.ts';
import type { Format } from '../../formats/format.ts';
import { FRAME_HEADER_BYTES, isFramed } from '../../formats/frame.ts';
import { FORMATS } from '../../formats/table.ts';
import { QUOTE } from '../../json/bytes.ts';
import { childrenOf, rootOf } from '../../json/locate.ts';
import { Scanner } from '../../json/scanner.ts';
import { TYPE_HEADER } from '../../pipeline/header-names.ts';
import type { Tally } from '../../pipeline/tally.ts';
import { RESCUED_COLUMN } from '../../schema/types.ts';
import type { Plan } from '../../topology/plan.ts';
import { findRoute } from '../../topology/routes.ts';
import type { StoredRecord, Transport } from '../../transport/transport.ts';
import { shortName } from '../describe.ts';
import { RescueCounts } from './rescue-counts.ts';
import type { TypeRow, TypesView } from './views.ts';

/** How the records written are spread over the event types. */
export interface Shares {
  readonly byType: ReadonlyMap<string, Count>;
  /** With those of no known type. */
  readonly total: number;
  readonly sampled?: number;
}

interface Count {
  records: number;
  rescued: number;
  /** Of a sample: how many of the records were read, and what was rescued in those. */
  readonly read?: number;
  readonly rescues?: RescueCounts;
}

/** For all topics together. */
const BUDGET = { records: 100_000, bytes: 64 * 1024 * 1024, ms: 10_000 };
const MAX_BYTES_A_TOPIC = 16 * 1024 * 1024;
const TOPICS_AT_ONCE = 8;
const RESCUED_MARK = Buffer.from(`"${RESCUED_COLUMN}":"`);

export function sharesOfTally(tally: Tally, catalog: Catalog): Shares {
  const byType = new Map<string, Count>();
  for (const name of catalog.types.keys()) {
    const { written = 0, rescued = 0 } = tally.types.get(name) ?? {};
    byType.set(name, { records: written, rescued });
  }
  return { byType, total: tally.written };
}

/** From the newest records of each output topic, scaled to the topic's size. */
export async function sampleShares(transport: Transport, plan: Plan, all: Iterable<EventType>): Promise<Shares> {
  const topics = new Map<string, EventType[]>();
  for (const type of all) topics.set(type.topic, [...(topics.get(type.topic) ?? []), type]);
  const limit = {
    records: Math.ceil(BUDGET.records / topics.size),
    bytes: Math.min(MAX_BYTES_A_TOPIC, BUDGET.bytes / topics.size),
  };
  const deadlineMs = Date.now() + BUDGET.ms;
  const byType = new Map<string, Count>();
  let total = 0;
  let sampled = 0;
  let whole = true;
  async function sample([topic, types]: [string, EventType[]]): Promise<void> {
    const { format } = (findRoute(plan, types[0].name) ?? plan.defaultRoute).output;
    const counter = new TopicCounter(types, format === 'json' ? undefined : await FORMATS[format].load());
    const coverage = await transport.sampleTopic(topic, limit, (record) => counter.add(record));
    for (const [name, count] of counter.scaledTo(coverage.total)) byType.set(name, count);
    total += coverage.total;
    sampled += counter.read;
    whole &&= coverage.whole;
  }
  const unread = [...topics];
  while (unread.length > 0 && Date.now() < deadlineMs) await Promise.all(unread.splice(0, TOPICS_AT_ONCE).map(sample));
  return { byType, total, sampled: whole && unread.length === 0 ? undefined : sampled };
}

export function viewTypes(catalog: Catalog, shares: Shares | undefined): TypesView {
  const types = [...catalog.types.values()].map(({ name, version, heldForReview }): TypeRow => {
    const row = { id: shortName(name), version, held: heldForReview.length };
    const count = shares?.byType.get(name);
    if (shares === undefined || count === undefined) return row;
    if (count.records === 0) return { ...row, records: 0, share: 0 };
    const { records, rescued } = count;
    return { ...row, records: Math.round(records), share: records / shares.total, rescueRate: rescued / records };
  });
  types.sort((a, b) => (b.records ?? -1) - (a.records ?? -1) || (a.id < b.id ? -1 : 1));
  return { types, sampled: shares?.sampled };
}

class TopicCounter {
  read = 0;
  private unattributed = 0;
  private readonly counts: Map<string, Count>;
  private readonly onlyType: string | undefined;
  private readonly format: Format | undefined;

  constructor(types: readonly EventType[], format: Format | undefined) {
    this.counts = new Map(
      types.map(({ name, root }) => [name, { records: 0, rescued: 0, rescues: new RescueCounts(root) }]),
    );
    this.onlyType = types.length === 1 ? types[0].name : undefined;
    this.format = format;
  }

  add({ headers, value }: StoredRecord): void {
    this.read++;
    const type = this.onlyType ?? headers.findLast(([name]) => name === TYPE_HEADER)?.[1]?.toString();
    const count = type === undefined ? undefined : this.counts.get(type);
    if (count === undefined) {
      this.unattributed++;
      return;
    }
    count.records++;
    const rescuedData = value === null ? undefined : findRescuedData(value, this.format);
    if (rescuedData === undefined) return;
    count.rescued++;
    count.rescues?.add(rescuedData);
  }

  /** A file has no headers, so types that share one cannot be told apart. No figure is better than a 0. */
  scaledTo(total: number): [string, Count][] {
    if (this.read > 0 && this.unattributed === this.read) return [];
    const scale = total / Math.max(1, this.read);
    return [...this.counts].map(([name, { records, rescued, rescues }]) => [
      name,
      { records: records * scale, rescued: rescued * scale, read: records, rescues },
    ]);
  }
}

function findRescuedData(value: Buffer, format: Format | undefined): string | undefined {
  if (isFramed(value) && format?.findRescuedData !== undefined) return format.findRescuedData(value);
  if (!value.includes(RESCUED_MARK)) return undefined;
  // A payload may have a field of that name too.
  const scanner = new Scanner().reset(value.subarray(isFramed(value) ? FRAME_HEADER_BYTES : 0));
  const root = rootOf(scanner);
  const column = root && [...childrenOf(scanner, root)].find(([key]) => key === RESCUED_COLUMN)?.[1];
  return column && scanner.peek(column.start) === QUOTE ? scanner.string(column.start, column.end) : undefined;
}
