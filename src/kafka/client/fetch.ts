import type { FetchedBytes } from '../records/batch-reader.ts';
import type { KafkaClient, TopicPartition } from './client.ts';
import { check } from './errors.ts';
import { WireReader, WireWriter } from './wire.ts';

const ANSWER_TIMEOUT_MS = 30_000;

export interface FetchOptions {
  readonly lane: string;
  readonly maxWaitMs: number;
  /** In all. The first batch comes whole, whatever its size. */
  readonly maxBytes: number;
  /** Whether to see open and aborted transactions too. */
  readonly uncommitted?: boolean;
}

export interface FetchedPartition extends FetchedBytes {
  readonly topic: string;
  readonly errorCode: number;
  /** Where the log ends for this reader. */
  readonly endOffset: number;
}

export interface Fetched {
  readonly partitions: readonly FetchedPartition[];
  readonly bytes: number;
  /** Lets the records' memory be used again. Calling it is optional. */
  release(): void;
}

/** Fetches from one leader, which fills the answer in the order given. */
export async function fetchRecords(
  client: KafkaClient,
  leader: string,
  positions: readonly (TopicPartition & { readonly offset: number })[],
  { lane, maxWaitMs, maxBytes, uncommitted }: FetchOptions,
): Promise<Fetched> {
  const writer = new WireWriter();
  writer.int32(-1); // not a replica
  writer.int32(maxWaitMs).int32(1).int32(maxBytes);
  writer.int8(uncommitted ? 0 : 1);
  writer.int32(0).int32(-1); // no fetch session
  // A topic is repeated for each of its partitions, which keeps their order across topics.
  writer.array(positions, ({ topic, partition, offset }) => {
    writer.string(topic).int32(1).int32(partition);
    writer.int32(-1); // any leader epoch
    writer.int64(offset).int64(-1).int32(maxBytes);
  });
  writer.int32(0); // no forgotten topics

  const request = { apiKey: 1, apiVersion: 10, body: writer.finish(), timeoutMs: maxWaitMs + ANSWER_TIMEOUT_MS };
  const { bytes, release } = await client.send(leader, lane, request);
  const reader = new WireReader(bytes);
  reader.int32(); // throttle time
  check(reader.int16());
  reader.int32(); // session
  const partitions = reader.array(() => {
    const topic = reader.string();
    return reader.array(() => readPartition(reader, topic, uncommitted));
  });
  return { partitions: partitions.flat(), bytes: bytes.length, release };
}

function readPartition(reader: WireReader, topic: string, uncommitted = false): FetchedPartition {
  const partition = reader.int32();
  const errorCode = reader.int16();
  const highWatermark = reader.int64();
  const lastStableOffset = reader.int64();
  reader.int64(); // log start offset
  const aborted = reader.array(() => ({ producerId: reader.int64(), firstOffset: reader.int64() }));
  const endOffset = uncommitted ? highWatermark : lastStableOffset;
  return { topic, partition, errorCode, endOffset, aborted, records: reader.bytes() };
}
