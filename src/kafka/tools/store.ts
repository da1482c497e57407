import type { DriftEvent } from '../../drift/events.ts';
import type { Logger, QuarantinedRecord, ReadOptions, Store, StoredRecord } from '../../pipeline/services.ts';
import type { Plan } from '../../topology/plan.ts';
import { KafkaClient } from '../client/client.ts';
import { readQuarantined } from '../headers.ts';
import { kafkaServices } from '../services.ts';
import { Ledger } from './ledger.ts';
import { findSpans, follow, readSpans } from './read.ts';

/** A topology's topics, for the operator's commands. It joins no group, and reading creates nothing. */
export async function openKafkaStore(plan: Plan, logger: Logger): Promise<Store> {
  const client = await KafkaClient.connect(plan.kafka, logger);
  const { schemaLog, announce } = kafkaServices(client, plan);
  return {
    schemaLog,
    announce,
    readDrift: (options) => readDrift(client, plan.topics.drift, options),
    readQuarantine: (options) => readQuarantine(client, plan, options),
    readTopic: (topic, options) => readTopic(client, topic, options),
    close: async () => client.close(),
  };
}

async function* readTopic(client: KafkaClient, topic: string, options: ReadOptions): AsyncGenerator<StoredRecord> {
  const spans = await findSpans(client, topic, options.from);
  yield* options.follow ? follow(client, topic, spans, options.signal) : readSpans(client, spans, options.signal);
}

async function* readDrift(client: KafkaClient, topic: string, options: ReadOptions): AsyncGenerator<DriftEvent> {
  for await (const { value, offset } of readTopic(client, topic, options)) {
    const event = parseDriftEvent(value);
    if (event !== undefined) yield event;
    else client.troubles.warn('not drift', { topic }, `skipped offset ${offset} of ${topic}: it is not a drift event`);
  }
}

function parseDriftEvent(value: Buffer | null): DriftEvent | undefined {
  try {
    const event = JSON.parse(String(value));
    return [event.kind, event.type, event.message, event.time].every((field) => typeof field === 'string')
      ? event
      : undefined;
  } catch {
    return undefined;
  }
}

/** Reads twice, since a record's state depends on those that come after it. */
async function* readQuarantine(
  client: KafkaClient,
  plan: Plan,
  options: ReadOptions,
): AsyncGenerator<QuarantinedRecord> {
  const { from, signal } = options;
  const topic = plan.topics.quarantine;
  const ledger = new Ledger(client, plan, { from, end: 'stable', signal });
  const spans = await ledger.catchUp();
  for await (const record of options.follow ? follow(client, topic, spans, signal) : readSpans(client, spans, signal)) {
    const attempt = readQuarantined(record, topic);
    if (record.offset >= (spans.at(record.partition)?.to ?? 0)) ledger.add(attempt);
    yield Object.assign(attempt, { state: ledger.stateOf(attempt) });
  }
}
