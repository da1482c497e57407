import { SOURCE_HEADER, TYPE_HEADER } from '../../pipeline/header-names.ts';
import type { Plan } from '../../topology/plan.ts';
import { ABSENT, type HeaderWindow, type RecordWindow } from '../../transport/record-window.ts';
import type { QuarantinedRecord, ReadOptions } from '../../transport/transport.ts';
import type { KafkaClient, TopicPartition } from '../client/client.ts';
import { nameOf } from '../client/offsets.ts';
import { KafkaScanner } from '../scanner.ts';
import { Ledger } from '../tools/ledger.ts';
import { findSpans } from '../tools/read.ts';
import { Origins } from './origins.ts';
import type { Targets } from './targets.ts';
import { Unmarked } from './unmarked.ts';

const TYPE_NAME = Buffer.from(TYPE_HEADER);
const SOURCE_NAME = Buffer.from(SOURCE_HEADER);

export type Skips = (offset: number, index?: number) => boolean;

/**
 * The source records that a backfill must pass over: those that the new topics have, whoever wrote them, and those that
 * wait in quarantine or were discarded. The topics themselves are the only account of it, so a kill loses nothing.
 */
export class Accounted {
  readonly ledger: Ledger;
  readonly written = new Origins();
  readonly unmarked: Unmarked;
  private readonly client: KafkaClient;
  private readonly targets: Targets;
  private readonly signal: AbortSignal;
  private readonly readTo = new Map<string, ReadOptions['from']>();
  private quarantined = new Origins();

  constructor(
    client: KafkaClient,
    plan: Plan,
    targets: Targets,
    filter: (record: QuarantinedRecord) => boolean,
    signal: AbortSignal,
  ) {
    this.client = client;
    this.targets = targets;
    this.signal = signal;
    this.ledger = new Ledger(client, plan, { from: 'beginning', end: 'latest', filter, signal });
    this.unmarked = new Unmarked(plan);
  }

  /**
   * Takes in all that was committed before the call, waiting for open transactions. After the signal it is incomplete.
   * The quarantine comes first: a record that a replay takes out of it meanwhile is then found in its topic.
   */
  async catchUp(): Promise<void> {
    const { client, signal } = this;
    await this.ledger.catchUp();
    this.quarantined = new Origins();
    for (const origin of this.ledger.undelivered()) this.quarantined.add(origin);
    for (const topic of new Set(this.targets.values())) {
      const spans = await findSpans(client, topic, this.readTo.get(topic) ?? 'beginning', 'latest');
      for await (const batch of new KafkaScanner(client).scan(topic, { spans }, signal)) {
        for (let record = batch.next(); record !== undefined; record = batch.next()) this.add(topic, record);
      }
      this.readTo.set(topic, new Map(spans.map(({ partition, to }) => [partition, to])));
    }
  }

  skipsIn(source: TopicPartition): Skips {
    const [written, quarantined] = [this.written, this.quarantined].map((origins) => origins.in(nameOf(source)));
    return (offset, index) => written.has(offset, index) || quarantined.has(offset, index);
  }

  /** Of the headers that driftgate adds, the source is the last. One that stands earlier came with the source record. */
  private add(topic: string, record: RecordWindow): void {
    const { bytes } = record;
    let type: string | undefined;
    let origin: string | undefined;
    for (const header = record.headerCursor(); header.next(); ) {
      origin = textIfNamed(SOURCE_NAME, bytes, header);
      type = textIfNamed(TYPE_NAME, bytes, header) ?? type;
    }
    // Types may share a topic.
    if (type === undefined || this.targets.get(type) !== topic) return;
    if (origin === undefined || !this.written.add(origin)) this.unmarked.add(type, record);
  }
}

function textIfNamed(name: Buffer, bytes: Buffer, { nameStart, nameEnd, valueStart, position }: HeaderWindow) {
  const isNamed = nameEnd - nameStart === name.length && name.compare(bytes, nameStart, nameEnd) === 0;
  return isNamed && valueStart !== ABSENT ? bytes.toString('utf8', valueStart, position) : undefined;
}
