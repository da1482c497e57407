const TOKEN_REQUEST_TIMEOUT_MS = 10_000;
/** The share of a token's life after which a new one is fetched, as in Kafka's Java client. */
const REFRESH_AFTER = 0.8;

export interface ClientCredentials {
  readonly tokenUrl: string;
  readonly clientId: string;
  readonly clientSecret: string;
  readonly scope?: string;
}

interface Grant {
  readonly token: string;
  readonly lifeSeconds: number;
}

/** A failure to sign in that trying again will not fix. Its message never holds a token or a secret. */
export class SignInRefused extends Error {
  override name = 'SignInRefused';
  /** Read by kafkajs. */
  readonly retriable = false;
}

/** OAuth access tokens, each kept for most of its life. Callers that ask at once share one request. */
export class TokenSource {
  private readonly settings: ClientCredentials;
  private readonly keyPrefix: string;
  private current: Promise<string> | undefined;
  private refreshAtMs = 0;

  /** `keyPrefix` is where the topology has the settings, such as `kafka.sasl`. */
  constructor(settings: ClientCredentials, keyPrefix: string) {
    this.settings = settings;
    this.keyPrefix = keyPrefix;
  }

  /** Rejects with SignInRefused, or with a plain Error where the endpoint is down. */
  token(): Promise<string> {
    if (this.current === undefined || Date.now() >= this.refreshAtMs) this.current = this.refresh();
    return this.current;
  }

  /** For a token that a server has refused. */
  forget(): void {
    this.refreshAtMs = 0;
  }

  private async refresh(): Promise<string> {
    const askedAtMs = Date.now();
    this.refreshAtMs = Number.POSITIVE_INFINITY;
    try {
      const { token, lifeSeconds } = await fetchToken(this.settings, this.keyPrefix);
      this.refreshAtMs = askedAtMs + lifeSeconds * 1000 * REFRESH_AFTER;
      return token;
    } catch (error) {
      this.forget();
      throw error;
    }
  }
}

/** The client credentials grant (RFC 6749, 4.4). An endpoint that is down is an outage, and not a refusal. */
async function fetchToken(settings: ClientCredentials, keyPrefix: string): Promise<Grant> {
  const url = new URL(settings.tokenUrl);
  const endpoint = `the token endpoint ${url.origin}${url.pathname}`;
  const credentials = `${encodeURIComponent(settings.clientId)}:${encodeURIComponent(settings.clientSecret)}`;
  const form = new URLSearchParams({ grant_type: 'client_credentials' });
  if (settings.scope !== undefined) form.set('scope', settings.scope);

  let status: number;
  let body: string;
  try {
    const response = await fetch(url, {
      method: 'POST',
      headers: { authorization: `Basic ${Buffer.from(credentials).toString('base64')}`, accept: 'application/json' },
      body: form,
      redirect: 'manual',
      signal: AbortSignal.timeout(TOKEN_REQUEST_TIMEOUT_MS),
    });
    status = response.status;
    body = await response.text();
  } catch (error) {
    const { name, cause } = error as Error & { cause?: NodeJS.ErrnoException };
    throw new Error(`cannot reach ${endpoint} (${cause?.code ?? name})`);
  }

  if (status >= 500 || status === 408 || status === 429) throw new Error(`${endpoint} answered ${status}`);
  if (status !== 200) {
    throw new SignInRefused(
      `${endpoint} answered ${status} (${errorCodeIn(body, 'error')}): ` +
        `check ${keyPrefix}.tokenUrl, clientId, clientSecret and scope`,
    );
  }
  const { access_token: token, expires_in: life } = parseObject(body);
  if (typeof token !== 'string')
    throw new SignInRefused(`${endpoint} gave no access_token: check ${keyPrefix}.tokenUrl`);
  return { token, lifeSeconds: Number(life) || 0 };
}

/** Only a code such as `invalid_client` is repeated: the rest of an answer may echo what was sent. */
export function errorCodeIn(json: string, field: string): string {
  const code = parseObject(json)[field];
  return typeof code === 'string' && /^[a-z_]{1,40}$/.test(code) ? code : 'no reason given';
}

function parseObject(json: string): Record<string, unknown> {
  try {
    return JSON.parse(json) ?? {};
  } catch {
    return {};
  }
}
