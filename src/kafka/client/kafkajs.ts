import { createRequire } from 'node:module';
import type { AssignerProtocol } from 'kafkajs';

/**
 * The parts of kafkajs that driftgate uses: the encoding of control requests, the table of error codes and SASL. None is
 * changed and none holds state, so a host program may use kafkajs too. They are inner modules, hence the exact version.
 */
const require = createRequire(import.meta.url);

export interface Protocol<Answer> {
  readonly request: { readonly apiKey: number; readonly apiVersion: number; encode(): Promise<{ buffer: Buffer }> };
  readonly response: { decode(bytes: Buffer): Promise<Answer>; parse(answer: Answer): Promise<Answer> };
}

interface Coded {
  readonly errorCode: number;
}

interface ByPartition<Fields = unknown> {
  readonly topic: string;
  readonly partitions: readonly (Coded & Fields & { readonly partition: number })[];
}

/** 64-bit numbers come as text. */
export interface Answers {
  apiVersions: Coded & { apiVersions: { apiKey: number; minVersion: number; maxVersion: number }[] };
  findCoordinator: Coded & { coordinator: { host: string; port: number } };
  joinGroup: Coded & {
    generationId: number;
    leaderId: string;
    memberId: string;
    members: { memberId: string; memberMetadata: Buffer }[];
  };
  syncGroup: Coded & { memberAssignment: Buffer };
  heartbeat: Coded;
  leaveGroup: Coded;
  listOffsets: { responses: ByPartition<{ offset: string }>[] };
  offsetCommit: { responses: ByPartition[] };
  createTopics: { topicErrors: (Coded & { topic: string; errorMessage: string | null })[] };
  describeConfigs: {
    resources: (Coded & {
      resourceName: string;
      configEntries: { configName: string; configValue: string; configSource: number }[];
    })[];
  };
  initProducerId: Coded & { producerId: string; producerEpoch: number };
  addPartitionsToTxn: { errors: { topic: string; partitionErrors: Coded[] }[] };
  addOffsetsToTxn: Coded;
  txnOffsetCommit: { topics: ByPartition[] };
  endTxn: Coded;
}

export type Api = keyof Answers;

/** Every broker from Kafka 2.5 to 4 speaks these. */
const VERSIONS: Record<Api, number> = {
  apiVersions: 0,
  findCoordinator: 2,
  joinGroup: 5,
  syncGroup: 3,
  heartbeat: 3,
  leaveGroup: 2,
  listOffsets: 3,
  offsetCommit: 5,
  createTopics: 3,
  describeConfigs: 2,
  initProducerId: 1,
  addPartitionsToTxn: 1,
  addOffsetsToTxn: 1,
  txnOffsetCommit: 1,
  endTxn: 1,
};

const builders = new Map<Api, (fields: object) => Protocol<unknown>>();

export function protocolOf<A extends Api>(api: A, fields: object): Protocol<Answers[A]> {
  let build = builders.get(api);
  if (build === undefined) {
    const request = require(`kafkajs/src/protocol/requests/${api}/v${VERSIONS[api]}/request`);
    const response = require(`kafkajs/src/protocol/requests/${api}/v${VERSIONS[api]}/response`);
    build = (given) => ({ request: request(given), response });
    builders.set(api, build);
  }
  return build(fields) as Protocol<Answers[A]>;
}

export const errorCodes: readonly { code: number; type: string; message: string }[] =
  require('kafkajs/src/protocol/error').errorCodes;

export const groupProtocol: typeof AssignerProtocol = require('kafkajs/src/consumer/assignerProtocol');

export type ApiVersions = Record<number, { readonly minVersion: number; readonly maxVersion: number }>;

/** What kafkajs's SASL code asks of a connection. */
interface SaslChannel {
  readonly host: string;
  readonly port: number;
  readonly sasl: object;
  send<Answer>(protocol: Protocol<Answer>): Promise<Answer>;
}

const ignore = () => {};
const silent = { debug: ignore, info: ignore, warn: ignore, error: ignore, namespace: () => silent };

/** Gives the session's lifetime in milliseconds, or 0 where it has no end. */
export async function signIn(channel: SaslChannel, versions: ApiVersions): Promise<number> {
  const Authenticator = require('kafkajs/src/broker/saslAuthenticator');
  const authenticator = new Authenticator(channel, silent, versions, true);
  await authenticator.authenticate();
  return Number(authenticator.sessionLifetime);
}
