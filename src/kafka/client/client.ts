import { setMaxListeners } from 'node:events';
import { type Logger, OperatorError } from '../../pipeline/services.ts';
import type { KafkaPlan } from '../../topology/plan.ts';
import { CorruptBatch } from '../records/batch-reader.ts';
import { closedConnectionHint, explainRefusal, securityOptions } from '../security.ts';
import { type ApiVersions, chooseVersion, keepNewest, type Wanted } from './apis.ts';
import { Connection, type Request, type Settings } from './connection.ts';
import { check, hasType, KafkaError, NETWORK } from './errors.ts';
import { type ControlApi, controlRequest } from './kafkajs.ts';
import { type Metadata, metadataRequest, type TopicMetadata } from './metadata.ts';
import { Quota } from './quota.ts';
import { Troubles } from './troubles.ts';
import { backoffMs, pause, Turns } from './waiting.ts';
import { groupBy } from './wire.ts';

export type ClientPlan = Pick<KafkaPlan, 'brokers'> & Partial<KafkaPlan>;

export interface TopicPartition {
  readonly topic: string;
  readonly partition: number;
}

const DEFAULT_CLIENT_ID = 'driftgate';
const DEFAULT_PATIENCE_MS = 30_000;
const COORDINATOR_TYPES = { group: 0, transaction: 1 };

/**
 * The connections to a cluster, and what is known of who leads what. A broker answers one request of a connection at a
 * time, so requests that may take long go by a `lane` of their own, which is another connection.
 */
export class KafkaClient {
  readonly plan: ClientPlan;
  readonly logger: Logger;
  readonly troubles: Troubles;
  readonly quota: Quota;
  /** Of each request, the versions of the newest broker that this client has ever been connected to. */
  readonly newestOffer: ApiVersions = {};
  private readonly patienceMs: number;
  private readonly settings: Settings;
  private readonly closing = new AbortController();
  private readonly connections = new Map<string, Connection>();
  private readonly laneTurns = new Map<string, Turns>();
  private readonly topicCache = new Map<string, TopicMetadata>();
  private readonly coordinators = new Map<string, string>();
  /** The first is asked about the cluster, until it fails. */
  private brokers: string[];
  private addresses: Metadata['brokers'] = new Map();

  private constructor(plan: ClientPlan, logger: Logger, patienceMs: number) {
    this.plan = plan;
    this.logger = logger;
    this.patienceMs = patienceMs;
    this.troubles = new Troubles(logger);
    const clientId = plan.clientId ?? DEFAULT_CLIENT_ID;
    this.quota = new Quota(this.troubles, clientId, this.closing.signal);
    this.settings = {
      ...securityOptions(plan),
      clientId: Buffer.from(clientId),
      onThrottle: this.quota.note,
      onOffer: (offered) => keepNewest(this.newestOffer, offered),
    };
    this.brokers = [...plan.brokers];
    setMaxListeners(0, this.closing.signal);
  }

  /**
   * Fails within seconds, with an `OperatorError`, where no broker answers.
   * @param patienceMs how long `retry` waits through a later outage
   */
  static async connect(plan: ClientPlan, logger: Logger, patienceMs = DEFAULT_PATIENCE_MS): Promise<KafkaClient> {
    const client = new KafkaClient(plan, logger, patienceMs);
    const greet = async (address: string) => {
      const { brokers } = await client.send(address, 'control', metadataRequest([]));
      return [address, ...brokers.values()];
    };
    try {
      client.brokers = [...new Set([...(await Promise.any(plan.brokers.map(greet))), ...plan.brokers])];
      return client;
    } catch (error) {
      client.close();
      throw client.unreachable((error as AggregateError).errors);
    }
  }

  get closed(): boolean {
    return this.closing.signal.aborted;
  }

  /** Whatever is under way fails. */
  close(): void {
    this.closing.abort();
    for (const connection of this.connections.values()) connection.close();
  }

  async send<Answer>(address: string, lane: string, request: Request<Answer>): Promise<Answer> {
    return (await this.connection(address, lane)).send(request);
  }

  call<A extends ControlApi>(address: string, lane: string, api: A, fields: object, timeoutMs?: number) {
    return this.send(address, lane, controlRequest(api, fields, timeoutMs));
  }

  /** The versions of each request that a broker has. */
  async offer(address: string, lane = 'control'): Promise<ApiVersions> {
    return (await this.connection(address, lane)).versions;
  }

  async speaks(address: string, wanted: Wanted): Promise<boolean> {
    return chooseVersion(await this.offer(address), wanted) !== undefined;
  }

  /** Of a broker that the cluster has lately named. */
  addressOf(brokerId: number): string | undefined {
    return this.addresses.get(brokerId);
  }

  /** Sends once no other such request is under way on the lane, by a new connection if a quota has muted the old. */
  sendAlone<Answer>(address: string, lane: string, request: Request<Answer>): Promise<Answer> {
    const name = `${address} ${lane}`;
    const turns = this.laneTurns.get(name) ?? new Turns();
    this.laneTurns.set(name, turns);
    return turns.take(() => {
      const connection = this.connections.get(name);
      if (connection !== undefined && connection.mutedForMs > (request.maxMutedMs ?? 0)) connection.retire();
      return this.send(address, lane, request);
    });
  }

  /** Runs a request that any broker can answer. After a failure, another is asked. */
  async onAnyBroker<T>(request: (address: string) => Promise<T>): Promise<T> {
    const [address] = this.brokers;
    try {
      return await request(address);
    } catch (error) {
      if (hasType(error, NETWORK)) this.brokers = [...this.brokers.filter((other) => other !== address), address];
      throw error;
    }
  }

  /** Always asks the cluster. */
  async metadata(topics: readonly string[] | 'all'): Promise<Metadata> {
    const metadata = await this.onAnyBroker((address) => this.send(address, 'control', metadataRequest(topics)));
    this.addresses = metadata.brokers;
    const known = new Set([...metadata.brokers.values(), ...this.plan.brokers]);
    this.brokers = [...new Set([...this.brokers.filter((address) => known.has(address)), ...known])];
    for (const [name, topic] of metadata.topics) {
      if (topic.errorCode === 0) this.topicCache.set(name, topic);
      else this.topicCache.delete(name);
    }
    return metadata;
  }

  /** The address of each one's leader, as last heard. */
  async leaders(partitions: readonly TopicPartition[], operation: 'Read' | 'Write'): Promise<string[]> {
    const cached = ({ topic, partition }: TopicPartition) => this.topicCache.get(topic)?.leaders[partition];
    const unknown = new Set(partitions.filter((one) => cached(one) === undefined).map(({ topic }) => topic));
    if (unknown.size > 0) {
      const before = partitions.map(cached);
      const { topics } = await this.metadata([...unknown]);
      for (const [topic, { errorCode }] of topics) check(errorCode, { topic, operation });
      return partitions.map((one, index) => cached(one) ?? before[index] ?? noLeader(one));
    }
    return partitions.map((one) => cached(one) ?? noLeader(one));
  }

  /** The partitions that each broker leads, for requests that go to the leader. */
  async byLeader<Item extends TopicPartition>(
    partitions: readonly Item[],
    operation: 'Read' | 'Write',
  ): Promise<[string, Item[]][]> {
    const leaders = await this.leaders(partitions, operation);
    return groupBy(partitions, (_, index) => leaders[index]);
  }

  /** Fails unless there is a connection to each of the brokers. Where one is open already, nothing is sent. */
  async reach(addresses: readonly string[], lane: string): Promise<void> {
    await Promise.all([...new Set(addresses)].map((address) => this.connection(address, lane)));
  }

  async coordinator(type: keyof typeof COORDINATOR_TYPES, id: string): Promise<string> {
    const cached = this.coordinators.get(`${type} ${id}`);
    if (cached !== undefined) return cached;
    const fields = { coordinatorKey: id, coordinatorType: COORDINATOR_TYPES[type] };
    const answer = await this.onAnyBroker((address) => this.call(address, 'control', 'findCoordinator', fields));
    check(answer.errorCode, type === 'transaction' ? { transactionalId: id } : {});
    const address = `${answer.coordinator.host}:${answer.coordinator.port}`;
    this.coordinators.set(`${type} ${id}`, address);
    return address;
  }

  /** Throws unless waiting may fix the error. If it may, leaders and coordinators are looked up afresh. */
  tolerate(error: unknown): asserts error is Error {
    const lasting = this.explain(error);
    if (lasting !== undefined) throw lasting;
    if (this.closed || !(error instanceof KafkaError || error instanceof CorruptBatch)) throw error;
    this.topicCache.clear();
    this.coordinators.clear();
  }

  /** The error as one line for the operator, where it is a lasting refusal. */
  explain(error: unknown): OperatorError | undefined {
    if (!(error instanceof KafkaError)) return undefined;
    const { topic, operation, transactionalId, wayOut } = error;
    const refusal = explainRefusal(error, { kafka: this.plan, topic, operation, transactionalId });
    if (refusal === undefined && wayOut === undefined) return undefined;
    return new OperatorError(refusal ?? `${error.message}: ${wayOut}`, { cause: error });
  }

  /**
   * Repeats an action through an outage. A lasting refusal, or the end of patience, is an `OperatorError`.
   * @param doing such as `reading shop.raw`
   */
  async retry<T>(doing: string, action: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const owner = {};
    let giveUpAtMs: number | undefined;
    try {
      for (let failures = 0; ; failures++) {
        try {
          return await action();
        } catch (error) {
          this.tolerate(error);
          giveUpAtMs ??= Date.now() + this.patienceMs;
          if (Date.now() >= giveUpAtMs) throw new OperatorError(`gave up ${doing}: ${error.message}`, { cause: error });
          this.troubles.report(owner, doing, error);
          await pause(backoffMs(failures), this.closing.signal);
          if (signal?.aborted) throw error;
        }
      }
    } finally {
      this.troubles.clear(owner);
    }
  }

  private async connection(address: string, lane: string): Promise<Connection> {
    if (this.closed) throw new KafkaError(NETWORK, 'the client has closed');
    const name = `${address} ${lane}`;
    let connection = this.connections.get(name);
    if (!connection?.usable) {
      connection?.retire();
      connection = new Connection(address, this.settings);
      this.connections.set(name, connection);
    }
    await connection.ready;
    return connection;
  }

  private unreachable(errors: Error[]): Error {
    const refusal = errors.map((error) => this.explain(error)).find((explained) => explained !== undefined);
    if (refusal !== undefined) return refusal;
    const reasons = errors.map((error) => error.message.replace(/^cannot reach /, '')).join(', ');
    const hungUp = errors.some((error) => hasType(error, NETWORK) && [undefined, 'ECONNRESET'].includes(error.code));
    const hint = hungUp ? closedConnectionHint(this.plan) : undefined;
    return new OperatorError(
      `cannot reach Kafka at ${reasons}: ${hint ?? 'check the address, and that a broker runs'}`,
    );
  }
}

export function noLeader({ topic, partition }: TopicPartition): never {
  throw new KafkaError('LEADER_NOT_AVAILABLE', `partition ${partition} of ${topic} has no leader`, { topic });
}
