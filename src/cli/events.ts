import type { Origin } from '../drift/events.ts';
import { type InputOptions, openInput } from '../files/input.ts';
import type { Writer } from '../formats/format.ts';
import type { ClientPlan } from '../kafka/client/client.ts';
import type { StoredRecord } from '../transport/transport.ts';
import type { Context } from './context.ts';
import { UsageError } from './errors.ts';
import { parseBrokers } from './flags.ts';

/** For the commands that need no topology. */
export interface EventFlags extends Pick<InputOptions, 'keepsArrays' | 'mayBeText'> {
  readonly topic?: string;
  readonly brokers?: readonly string[];
  readonly topology?: string;
  readonly encoding?: string;
  /** Whether a file's record may be `{"key":…, "headers":{…}, "value":…}`. */
  readonly wrapped?: boolean;
}

export interface RawEvent extends Pick<StoredRecord, 'key' | 'value' | 'headers'> {
  readonly origin: Origin;
  /** Why the value is not the whole record. */
  readonly refusal?: string;
  /** Once a frame or Kafka Connect's wrapper has been taken off. */
  readonly writer?: Writer;
}

/** The records of `--topic` or, without it, of the files. */
export async function openEvents(
  context: Context,
  files: string[],
  flags: EventFlags,
): Promise<AsyncIterable<RawEvent>> {
  const { topic } = flags;
  if (topic === undefined) return openFileEvents(context, files, flags);
  if (files.length > 0) throw new UsageError('give files or -t, not both');
  return readTopic(context, topic, await findCluster(context, flags));
}

/** With no files, stdin. A file that is missing or is not JSON is refused before any record is read. */
export async function openFileEvents(
  context: Context,
  files: string[],
  flags: EventFlags,
): Promise<AsyncIterable<RawEvent>> {
  const paths = files.length > 0 ? files : ['-'];
  if (files.length === 0 && context.stdin.isTTY) throw new UsageError('give files of JSON events, or pipe them in');
  const stdin = paths.includes('-') ? context.stdin : undefined;
  const batches = await openInput(paths, {
    stdin,
    encoding: flags.encoding,
    wrapped: flags.wrapped,
    keepsArrays: flags.keepsArrays,
    mayBeText: flags.mayBeText,
    logger: context.logger,
  });
  return (async function* () {
    for await (const batch of batches) {
      for (const record of batch) {
        const { key, value, headers } = record;
        yield { key, value, headers, origin: record.origin(), refusal: batch.refused.get(record.offset)?.message };
      }
    }
  })();
}

async function* readTopic(context: Context, topic: string, cluster: ClientPlan): AsyncGenerator<RawEvent> {
  const { readKafkaTopic } = await import('../kafka/tools/read.ts');
  for await (const record of readKafkaTopic(cluster, topic, { from: 'beginning', follow: false }, context.logger)) {
    yield { ...record, origin: { topic, partition: record.partition, offset: record.offset } };
  }
}

/** `-b`, else the `--topology`'s, else KAFKA_BROKERS, else localhost. */
export async function findCluster(context: Context, { brokers, topology }: EventFlags): Promise<ClientPlan> {
  if (topology !== undefined) {
    const { openTopologyOffline } = await import('./open-topology.ts');
    return (await openTopologyOffline(context, topology, { brokers })).kafka;
  }
  try {
    return { brokers: brokers ?? parseBrokers(context.env.KAFKA_BROKERS || 'localhost:9092') };
  } catch {
    throw new UsageError('KAFKA_BROKERS must be host:port,host:port');
  }
}
