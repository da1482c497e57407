import type { Request } from './connection.ts';
import { WireReader, WireWriter } from './wire.ts';

export interface TopicMetadata {
  readonly errorCode: number;
  /** The address of each partition's leader, where it has one. */
  readonly leaders: readonly (string | undefined)[];
}

export interface Metadata {
  readonly brokers: readonly string[];
  readonly controller: string | undefined;
  readonly topics: ReadonlyMap<string, TopicMetadata>;
}

/** Written here because kafkajs turns a request for no topics into one for all. It never creates a topic. */
export function metadataRequest(topics: readonly string[]): Request {
  const writer = new WireWriter();
  writer.array(topics, (topic) => writer.string(topic)).int8(0);
  return { apiKey: 3, apiVersion: 4, body: writer.finish(), timeoutMs: 10_000 };
}

export function readMetadata(bytes: Buffer): Metadata {
  const reader = new WireReader(bytes);
  const addresses = new Map<number, string>();
  const topics = new Map<string, TopicMetadata>();
  const skipIds = () => reader.skip(4 * reader.int32());

  reader.int32(); // throttle time
  reader.array(() => {
    addresses.set(reader.int32(), `${reader.string()}:${reader.int32()}`);
    reader.string(); // rack
  });
  reader.string(); // cluster id
  const controller = addresses.get(reader.int32());
  reader.array(() => {
    const errorCode = reader.int16();
    const leaders: (string | undefined)[] = [];
    topics.set(reader.string(), { errorCode, leaders });
    reader.skip(1); // whether it is internal
    reader.array(() => {
      reader.int16(); // the partition's error, which a missing leader tells as well
      leaders[reader.int32()] = addresses.get(reader.int32());
      skipIds(); // replicas
      skipIds(); // replicas in sync
    });
  });
  return { brokers: [...addresses.values()], controller, topics };
}
