import { isIP, connect as netConnect, type Socket } from 'node:net';
import { connect as tlsConnect } from 'node:tls';
import type { KafkaConfig } from 'kafkajs';
import { check, KafkaError, NETWORK } from './errors.ts';
import { type Frame, FrameReader } from './frames.ts';
import { type ApiVersions, type Protocol, protocolOf, signIn } from './kafkajs.ts';

const CLIENT_ID = Buffer.from('driftgate');
const CONNECT_TIMEOUT_MS = 5000;
const REQUEST_TIMEOUT_MS = 30_000;
const KEEP_ALIVE_MS = 60_000;
/** The share of a SASL session's life after which requests go to a new connection. */
const RENEW_AFTER = 0.8;

export type Security = Pick<KafkaConfig, 'ssl' | 'sasl'>;

export interface Request {
  readonly apiKey: number;
  readonly apiVersion: number;
  /** Sent without a copy, so it must stay as it is until the request has settled. */
  readonly body: readonly Buffer[];
  readonly timeoutMs?: number;
}

interface Pending {
  readonly correlationId: number;
  readonly timer: NodeJS.Timeout;
  resolve(frame: Frame): void;
  reject(error: Error): void;
}

/** One socket to one broker, which answers requests one at a time and in order. Any failure closes it for good. */
export class Connection {
  private readonly address: string;
  private readonly socket: Socket;
  private readonly pending: Pending[] = [];
  private versions: ApiVersions | undefined;
  private correlationId = 0;
  private failure: KafkaError | undefined;
  private renewAtMs = Number.POSITIVE_INFINITY;
  private retired = false;
  /** Resolves once requests may be sent. */
  readonly ready: Promise<void>;

  /** @param address `host:port` */
  constructor(address: string, { ssl, sasl }: Security) {
    this.address = address;
    const colon = address.lastIndexOf(':');
    const host = address.slice(0, colon).replace(/^\[|\]$/g, '');
    const port = Number(address.slice(colon + 1));
    const frames = new FrameReader((frame) => this.answer(frame));
    const onread = { buffer: () => frames.target(), callback: (count: number) => this.read(frames, count) };
    const options = { host, port, onread };
    this.socket = ssl
      ? tlsConnect({ ...options, servername: isIP(host) ? undefined : host, ...(ssl === true ? {} : ssl) })
      : netConnect(options);
    this.socket.setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_MS);
    this.socket.on('error', (error: NodeJS.ErrnoException) => this.fail(error.code ?? error.message, error.code));
    this.socket.on('close', () => this.fail('the connection was closed'));
    this.ready = this.greet(host, port, sasl);
    this.ready.catch(() => this.close());
  }

  get usable(): boolean {
    return this.failure === undefined && Date.now() < this.renewAtMs;
  }

  /** The frame holds the answer's body. */
  send({ apiKey, apiVersion, body, timeoutMs = REQUEST_TIMEOUT_MS }: Request): Promise<Frame> {
    if (this.failure !== undefined) return Promise.reject(this.failure);
    if (!this.speaks(apiKey, apiVersion)) {
      const message = `the broker at ${this.address} lacks version ${apiVersion} of request ${apiKey}`;
      return Promise.reject(new KafkaError('UNSUPPORTED_VERSION', message));
    }
    this.correlationId = (this.correlationId + 1) & 0x7fffffff;
    const { correlationId, socket } = this;
    const header = Buffer.allocUnsafe(14 + CLIENT_ID.length);
    header.writeInt32BE(body.reduce((size, part) => size + part.length, header.length - 4));
    header.writeInt16BE(apiKey, 4);
    header.writeInt16BE(apiVersion, 6);
    header.writeInt32BE(correlationId, 8);
    header.writeInt16BE(CLIENT_ID.length, 12);
    header.set(CLIENT_ID, 14);
    socket.cork();
    socket.write(header);
    for (const part of body) socket.write(part);
    socket.uncork();
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => this.fail(`no answer in ${timeoutMs / 1000} s`, 'ETIMEDOUT'), timeoutMs);
      this.pending.push({ correlationId, timer, resolve, reject });
    });
  }

  /** Error codes are left in the answer: kafkajs's own check throws at the first, without saying whose it is. */
  async call<Answer>({ request, response }: Protocol<Answer>, timeoutMs?: number): Promise<Answer> {
    const body = [(await request.encode()).buffer];
    const frame = await this.send({ apiKey: request.apiKey, apiVersion: request.apiVersion, body, timeoutMs });
    return response.decode(frame.bytes);
  }

  /** Closes it once the requests under way are answered. */
  retire(): void {
    this.retired = true;
    if (this.pending.length === 0) this.close();
  }

  close(): void {
    this.fail('the client has closed');
  }

  private speaks(apiKey: number, apiVersion: number): boolean {
    if (this.versions === undefined) return true;
    const range = this.versions[apiKey];
    return range !== undefined && apiVersion >= range.minVersion && apiVersion <= range.maxVersion;
  }

  private async greet(host: string, port: number, sasl: Security['sasl']): Promise<void> {
    const answer = await this.call(protocolOf('apiVersions', {}), CONNECT_TIMEOUT_MS);
    check(answer.errorCode);
    this.versions = Object.fromEntries(answer.apiVersions.map((range) => [range.apiKey, range]));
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
    this.pending.shift();
    clearTimeout(request.timer);
    request.resolve({ bytes: bytes.subarray(4), release });
    if (this.retired) this.retire();
  }

  private error(reason: string, context: { code?: string; cause?: unknown }): KafkaError {
    return new KafkaError(NETWORK, `cannot reach ${this.address} (${reason})`, { ...context, broker: this.address });
  }

  private fail(reason: string, code?: string): void {
    this.failure ??= this.error(reason, { code });
    this.socket.destroy();
    for (const request of this.pending.splice(0)) {
      clearTimeout(request.timer);
      request.reject(this.failure);
    }
  }
}
