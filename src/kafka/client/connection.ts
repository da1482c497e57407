import { isIP, connect as netConnect, type Socket } from 'node:net';
import { connect as tlsConnect } from 'node:tls';
import type { KafkaConfig } from 'kafkajs';
import { APIS, type Api, type ApiVersions, chooseVersion, describeMismatch, titleOf, type Wanted } from './apis.ts';
import { check, KafkaError, NETWORK } from './errors.ts';
import { type Frame, FrameReader } from './frames.ts';
import { apiVersionsProtocol, type Protocol, signIn } from './kafkajs.ts';
import { MAX_THROTTLE_MS } from './quota.ts';
import { WireReader, WireWriter } from './wire.ts';

const CONNECT_TIMEOUT_MS = 5000;
const REQUEST_TIMEOUT_MS = 30_000;
const KEEP_ALIVE_MS = 60_000;
/** The share of a SASL session's life after which requests go to a new connection. */
const RENEW_AFTER = 0.8;

export interface Settings extends Pick<KafkaConfig, 'ssl' | 'sasl'> {
  readonly clientId: Buffer;
  onThrottle(api: Api, throttleMs: number, broker: string): void;
  onOffer(versions: ApiVersions): void;
}

/** One request, in whichever version the broker has. Its answer keeps the error codes, for the sender to check. */
export interface Request<Answer> extends Wanted {
  readonly timeoutMs?: number;
  /** It fails, rather than wait longer than this behind a request that has been throttled. */
  readonly maxMutedMs?: number;
  /** Large buffers are sent without a copy, so they must stay as they are until the request has settled. */
  write(writer: WireWriter, version: number): unknown;
  /** @param frame holds the bytes that are read */
  read(reader: WireReader, version: number, frame: Frame): Answer | Promise<Answer>;
}

interface Exchange extends Pick<Request<unknown>, 'timeoutMs' | 'maxMutedMs'> {
  readonly apiKey: number;
  readonly version: number;
  readonly body: readonly Buffer[];
  /** Left out for the requests that open a connection, whose answers have no throttle time. */
  readonly api?: Api;
}

interface Pending extends Exchange {
  readonly correlationId: number;
  resolve(frame: Frame): void;
  reject(error: Error): void;
}

/** One socket to one broker, which answers requests one at a time and in order. Any failure closes it for good. */
export class Connection {
  /** Known once it is ready. */
  versions: ApiVersions = {};
  /** Resolves once requests may be sent. */
  readonly ready: Promise<void>;
  private readonly address: string;
  private readonly settings: Settings;
  private readonly socket: Socket;
  private readonly pending: Pending[] = [];
  private timer: NodeJS.Timeout | undefined;
  private correlationId = 0;
  private failure: KafkaError | undefined;
  private renewAtMs = Number.POSITIVE_INFINITY;
  private mutedUntilMs = 0;
  private retired = false;

  /** @param address `host:port` */
  constructor(address: string, settings: Settings) {
    const { ssl } = settings;
    this.address = address;
    this.settings = settings;
    const colon = address.lastIndexOf(':');
    const host = address.slice(0, colon).replace(/^\[|\]$/g, '');
    const port = Number(address.slice(colon + 1));
    const frames = new FrameReader((frame) => this.answer(frame));
    const onread = { buffer: () => frames.target(), callback: (count: number) => this.read(frames, count) };
    const options = { host, port, onread };
    // An ingress routes by the name that is sent, so each broker gets its own. An address cannot be sent as one.
    const ownName = isIP(host) ? {} : { servername: host };
    this.socket = ssl ? tlsConnect({ ...options, ...(ssl === true ? {} : ssl), ...ownName }) : netConnect(options);
    this.socket.setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_MS);
    this.socket.on('error', (error: NodeJS.ErrnoException) => this.fail(error.code ?? error.message, error.code));
    this.socket.on('close', () => this.fail('the connection was closed'));
    this.ready = this.greet(host, port);
    this.ready.catch(() => this.close());
  }

  get usable(): boolean {
    const isOpen = this.failure === undefined && !this.retired;
    return isOpen && Date.now() < this.renewAtMs && this.mutedForMs <= MAX_THROTTLE_MS;
  }

  /** For how much longer the broker will not read from it, because of a quota. */
  get mutedForMs(): number {
    return Math.max(0, this.mutedUntilMs - Date.now());
  }

  async send<Answer>(request: Request<Answer>): Promise<Answer> {
    const { api, timeoutMs, maxMutedMs } = request;
    const version = chooseVersion(this.versions, request);
    if (version === undefined) throw unsupported(this.address, this.versions, request);
    const flexible = isFlexible(api, version);
    const writer = new WireWriter(flexible).noTags();
    await request.write(writer, version);
    const body = writer.noTags().finish();
    const frame = await this.exchange({ api, apiKey: APIS[api].key, version, body, timeoutMs, maxMutedMs });
    try {
      const reader = new WireReader(frame.bytes, flexible);
      reader.skipTags();
      return await request.read(reader, version, frame);
    } catch (cause) {
      this.close();
      throw this.error(`its answer to ${titleOf(api)} version ${version} cannot be read`, { cause });
    }
  }

  /** Closes it once the requests under way are answered. */
  retire(): void {
    this.retired = true;
    if (this.pending.length === 0) this.close();
  }

  close(): void {
    this.fail('the client has closed');
  }

  private exchange(exchange: Exchange): Promise<Frame> {
    if (this.failure !== undefined) return Promise.reject(this.failure);
    const { apiKey, version, body } = exchange;
    const { clientId } = this.settings;
    this.correlationId = (this.correlationId + 1) & 0x7fffffff;
    const { correlationId, socket } = this;
    const header = Buffer.allocUnsafe(14 + clientId.length);
    header.writeInt32BE(body.reduce((size, part) => size + part.length, header.length - 4));
    header.writeInt16BE(apiKey, 4);
    header.writeInt16BE(version, 6);
    header.writeInt32BE(correlationId, 8);
    header.writeInt16BE(clientId.length, 12);
    header.set(clientId, 14);
    socket.cork();
    socket.write(header);
    for (const part of body) socket.write(part);
    socket.uncork();
    return new Promise((resolve, reject) => {
      if (this.pending.push({ ...exchange, correlationId, resolve, reject }) === 1) this.timeFirst();
    });
  }

  /** A request's time runs from when the broker can read it: after those before it, and after their throttle. */
  private timeFirst(): void {
    clearTimeout(this.timer);
    if (this.pending.length === 0) return;
    const { timeoutMs = REQUEST_TIMEOUT_MS, maxMutedMs = MAX_THROTTLE_MS } = this.pending[0];
    const { mutedForMs } = this;
    if (mutedForMs > maxMutedMs) {
      this.failure ??= new KafkaError('THROTTLED', `a quota throttles this client at ${this.address}`);
      this.close();
      return;
    }
    const giveUp = () => this.fail(`no answer in ${timeoutMs / 1000} s`, 'ETIMEDOUT');
    this.timer = setTimeout(giveUp, timeoutMs + mutedForMs);
  }

  private async call<Answer>({ request, response }: Protocol<Answer>, timeoutMs?: number): Promise<Answer> {
    const body = [(await request.encode()).buffer];
    const frame = await this.exchange({ apiKey: request.apiKey, version: request.apiVersion, body, timeoutMs });
    return response.decode(frame.bytes).catch((cause) => {
      throw this.error("the answer is not in Kafka's protocol", { cause });
    });
  }

  private async greet(host: string, port: number): Promise<void> {
    const { sasl } = this.settings;
    const answer = await this.call(apiVersionsProtocol(), CONNECT_TIMEOUT_MS);
    check(answer.errorCode);
    this.versions = Object.fromEntries(answer.apiVersions.map((range) => [range.apiKey, range]));
    this.settings.onOffer(this.versions);
    if (sasl === undefined) return;

    const send = async <Answer>(protocol: Protocol<Answer>) => protocol.response.parse(await this.call(protocol));
    const startedAtMs = Date.now();
    try {
      const lifetimeMs = await signIn({ host, port, sasl, send }, this.versions);
      if (lifetimeMs > 0) this.renewAtMs = startedAtMs + lifetimeMs * RENEW_AFTER;
    } catch (cause) {
      // kafkajs reports a connection that broke during the exchange as a refused sign-in.
      const broken = this.failure !== undefined && (cause as Error).message.includes(this.failure.message);
      throw broken ? this.failure : this.error((cause as Error).message, { cause });
    }
  }

  private read(frames: FrameReader, count: number): boolean {
    try {
      frames.received(count);
    } catch (error) {
      this.fail((error as Error).message);
    }
    return true;
  }

  private answer({ bytes, release }: Frame): void {
    const [request] = this.pending;
    if (request?.correlationId !== bytes.readInt32BE(0)) throw new Error('an answer matches no request');
    const body = bytes.subarray(4);
    if (request.api !== undefined) this.noteThrottle(request.api, request.version, body);
    this.pending.shift();
    request.resolve({ bytes: body, release });
    this.timeFirst();
    if (this.retired) this.retire();
  }

  private noteThrottle(api: Api, version: number, body: Buffer): void {
    const reader = new WireReader(api === 'produce' ? body.subarray(-4) : body, isFlexible(api, version));
    reader.skipTags();
    const throttleMs = reader.int32();
    if (throttleMs <= 0) return;
    this.mutedUntilMs = Date.now() + throttleMs;
    this.settings.onThrottle(api, throttleMs, this.address);
  }

  private error(reason: string, context: { code?: string; cause?: unknown }): KafkaError {
    return new KafkaError(NETWORK, `cannot reach ${this.address} (${reason})`, { ...context, broker: this.address });
  }

  private fail(reason: string, code?: string): void {
    this.failure ??= this.error(reason, { code });
    this.socket.destroy();
    clearTimeout(this.timer);
    for (const request of this.pending.splice(0)) request.reject(this.failure);
  }
}

function isFlexible(api: Api, version: number): boolean {
  return version >= (APIS[api].flexibleFrom ?? Number.POSITIVE_INFINITY);
}

export function unsupported(
  address: string,
  offered: ApiVersions,
  wanted: Wanted,
  wayOut = 'use a cluster that has it, such as Kafka 2.5 or later',
): KafkaError {
  const message = `the broker at ${address} ${describeMismatch(offered, wanted)}`;
  return new KafkaError('UNSUPPORTED_VERSION', message, { wayOut });
}
