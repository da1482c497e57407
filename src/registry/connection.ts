import { Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import { unescape as unescapeUrl } from 'node:querystring';
import { isJsonObject } from '../formats/format.ts';
import { OperatorError } from '../schema/errors.ts';
import { type Api, type ApiResponse, createApi } from './api.ts';
import type { RegistrySettings } from './settings.ts';

/** The registry's codes for no such subject, version and schema. */
const NOT_FOUND_CODES: readonly unknown[] = [40401, 40402, 40403];
const TLS_PROBLEM = /certificate|wrong version number|packet length too long/i;
const MAX_REASON_LENGTH = 400;
const MAX_SOCKETS = 8;

/** Makes one request. `signal` is to be passed on among its parameters. */
export type Call = (api: Api, signal: AbortSignal) => Promise<ApiResponse>;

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
      throw new OperatorError('registry.url is not an http or https URL; write it as https://host:8081');
    }
    this.address = url.origin + url.pathname.replace(/\/+$/, '');
    this.agent = createAgent(url, settings);
    const auth = settings.auth ?? credentialsIn(url);
    if (auth === undefined) {
      this.secrets = [];
    } else if ('token' in auth) {
      const token = auth.token.trim();
      if (/[^ -~]/.test(token)) throw new OperatorError('registry.auth.token has a line break or is not ASCII');
      this.authorization = `Bearer ${token}`;
      this.secrets = [token];
    } else {
      const encoded = Buffer.from(`${auth.username}:${auth.password}`).toString('base64');
      this.authorization = `Basic ${encoded}`;
      this.secrets = [encoded, auth.password];
    }
  }

  /** Throws only what waiting cannot mend. `action` completes "may not ...". */
  async attempt(action: string, call: Call, timeoutMs: number, signal?: AbortSignal): Promise<Answer> {
    signal?.throwIfAborted();
    this.api ??= createApi(this.address, this.agent, this.authorization ? { Authorization: this.authorization } : {});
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
      if (error instanceof Error) throw error;
      return this.classify(action, error as ApiResponse);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
    }
  }

  close(): void {
    this.agent.destroy();
  }

  private classify(action: string, response: ApiResponse): Answer {
    const registry = `the Schema Registry at ${this.address}`;
    const networkError: NodeJS.ErrnoException | null = response.error();
    if (networkError !== null) {
      const reason = this.clean(networkError.message || String(networkError.code));
      if (!TLS_PROBLEM.test(reason)) return { kind: 'outage', reason };
      throw new OperatorError(`TLS to ${registry} failed: ${reason}; check registry.url and registry.ssl`);
    }
    const status = response.status();
    const body = response.data();
    const { error_code: code, message } = isJsonObject(body) ? body : { error_code: undefined, message: body };
    // A proxy whose registry is down may answer 404 too. To believe it would send good records to quarantine.
    if (status === 404 && NOT_FOUND_CODES.includes(code)) return { kind: 'missing' };
    switch (status) {
      case 401:
        throw new OperatorError(
          this.authorization === undefined
            ? `${registry} asks for credentials; set registry.auth`
            : `${registry} refused the credentials; check registry.auth`,
        );
      case 403:
        throw new OperatorError(`${registry} says that we may not ${action}; grant that, or check registry.auth`);
      case 409:
      case 413:
      case 422:
        return { kind: 'refused', reason: this.clean(String(message || `HTTP ${status}`)) };
      default:
        return { kind: 'outage', reason: `HTTP ${status}` };
    }
  }

  /** One line, without what a server may have echoed of our credentials. */
  clean(message: string): string {
    let text = message;
    for (const secret of this.secrets) if (secret !== '') text = text.replaceAll(secret, '***');
    return text
      .replace(/[\s\p{Cc}]+/gu, ' ')
      .trim()
      .slice(0, MAX_REASON_LENGTH);
  }
}

function createAgent(url: URL, { ssl }: RegistrySettings): HttpAgent {
  const options = { keepAlive: true, maxSockets: MAX_SOCKETS };
  if (url.protocol === 'https:') return new HttpsAgent({ ...options, ...ssl });
  if (ssl !== undefined) throw new OperatorError('registry.ssl is set, but registry.url is http; write it as https');
  return new HttpAgent(options);
}

function credentialsIn({ username, password }: URL): RegistrySettings['auth'] {
  if (username === '' && password === '') return undefined;
  return { username: unescapeUrl(username), password: unescapeUrl(password) };
}
