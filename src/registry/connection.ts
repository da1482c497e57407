import { Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import { createRequire } from 'node:module';
import { unescape as unescapeUrl } from 'node:querystring';
import type {
  SchemaRegistryAPIClient as Api,
  SchemaRegistryAPIClientArgs as ApiArguments,
} from '@kafkajs/confluent-schema-registry/dist/api/index.js';
import { RegistryError, type RegistrySettings } from './settings.ts';

/** The client gives this status to every failure of the network. The registry itself refuses requests with 422. */
const NETWORK_FAILURE = 400;
const CLIENT_PREFIX = /^driftgate - (Error, status \d+:? ?)?/;
const TLS_PROBLEM = /certificate|wrong version number|packet length too long/i;
const MAX_REASON_LENGTH = 400;
const MAX_SOCKETS = 8;

/** Makes one request. `signal` is to be passed on among its parameters. */
export type Call = (api: Api, signal: AbortSignal) => Promise<{ data(): unknown }>;

export type Answer =
  | { readonly kind: 'ok'; readonly body: unknown }
  | { readonly kind: 'missing' }
  | { readonly kind: 'refused' | 'outage'; readonly reason: string };

/** Single attempts at the registry, each with a time limit. */
export class Connection {
  /** The URL without its credentials. */
  readonly address: string;
  private readonly agent: HttpAgent;
  private readonly authorization?: string;
  private readonly secrets: readonly string[];
  private api?: Api;

  constructor(settings: RegistrySettings) {
    const url = URL.canParse(settings.url) ? new URL(settings.url) : undefined;
    if (url?.protocol !== 'http:' && url?.protocol !== 'https:') {
      throw new RegistryError('registry.url is not an http or https URL; write it as https://host:8081');
    }
    this.address = url.origin + url.pathname.replace(/\/+$/, '');
    this.agent = createAgent(url, settings);
    const auth = settings.auth ?? credentialsIn(url);
    if (auth === undefined) {
      this.secrets = [];
    } else if ('token' in auth) {
      this.authorization = `Bearer ${auth.token.trim()}`;
      this.secrets = [auth.token.trim()];
    } else {
      const encoded = Buffer.from(`${auth.username}:${auth.password}`).toString('base64');
      this.authorization = `Basic ${encoded}`;
      this.secrets = [encoded, auth.password];
    }
  }

  /** Throws only what waiting cannot mend. `action` completes "may not ...". */
  async attempt(action: string, call: Call, timeoutMs: number, signal?: AbortSignal): Promise<Answer> {
    signal?.throwIfAborted();
    this.api ??= this.createApi();
    const request = new AbortController();
    const abort = () => request.abort();
    // The client never settles where a connection drops in the middle of a body, so we cannot rely on it to.
    const aborted = new Promise<never>((_resolve, reject) => request.signal.addEventListener('abort', reject));
    const timer = setTimeout(abort, timeoutMs);
    signal?.addEventListener('abort', abort);
    try {
      const response = await Promise.race([call(this.api, request.signal), aborted]);
      return { kind: 'ok', body: response.data() };
    } catch (error) {
      signal?.throwIfAborted();
      if (request.signal.aborted) return { kind: 'outage', reason: `no answer in ${timeoutMs} ms` };
      return this.classify(action, error);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
    }
  }

  close(): void {
    this.agent.destroy();
  }

  private classify(action: string, error: unknown): Answer {
    const status = error instanceof Error && 'status' in error ? error.status : NETWORK_FAILURE;
    const reason = this.clean(error instanceof Error ? error.message : String(error));
    const registry = `the Schema Registry at ${this.address}`;
    switch (status) {
      case 401:
        throw new RegistryError(
          this.authorization === undefined
            ? `${registry} asks for credentials; set registry.auth`
            : `${registry} refused the credentials; check registry.auth`,
        );
      case 403:
        throw new RegistryError(`${registry} says that we may not ${action}; grant that, or check registry.auth`);
      case 404:
        return { kind: 'missing' };
      case 409:
      case 413:
      case 422:
        return { kind: 'refused', reason: reason || `HTTP ${status}` };
      case NETWORK_FAILURE:
        if (TLS_PROBLEM.test(reason)) {
          throw new RegistryError(`TLS to ${registry} failed: ${reason}; check registry.url and registry.ssl`);
        }
        return { kind: 'outage', reason: reason || 'no connection' };
      default:
        return { kind: 'outage', reason: `HTTP ${status}` };
    }
  }

  /** One line, without what a server may have echoed of our credentials. */
  clean(message: string): string {
    let text = message.replace(CLIENT_PREFIX, '');
    for (const secret of this.secrets) if (secret !== '') text = text.replaceAll(secret, '***');
    return text
      .replace(/[\s\p{Cc}]+/gu, ' ')
      .trim()
      .slice(0, MAX_REASON_LENGTH);
  }

  /**
   * Takes the client's HTTP layer alone. The class above it checks and sets a subject's compatibility level as it
   * registers, cannot test compatibility, and compiles every schema with Ajv or avsc, which refuse some valid ones.
   */
  private createApi(): Api {
    const client: { default(options: ApiArguments): Api } = createRequire(import.meta.url)(
      '@kafkajs/confluent-schema-registry/dist/api/index.js',
    );
    const headers: Record<string, string> = this.authorization ? { Authorization: this.authorization } : {};
    return client.default({
      host: this.address,
      clientId: 'driftgate',
      agent: this.agent,
      retry: { retries: 0 },
      middlewares: [() => ({ prepareRequest: async (next) => (await next()).enhance({ headers }) })],
    });
  }
}

function createAgent(url: URL, { ssl }: RegistrySettings): HttpAgent {
  const options = { keepAlive: true, maxSockets: MAX_SOCKETS };
  if (url.protocol === 'https:') return new HttpsAgent({ ...options, ...ssl });
  if (ssl !== undefined) throw new RegistryError('registry.ssl is set, but registry.url is http; write it as https');
  return new HttpAgent(options);
}

function credentialsIn({ username, password }: URL): RegistrySettings['auth'] {
  if (username === '' && password === '') return undefined;
  return { username: unescapeUrl(username), password: unescapeUrl(password) };
}
