import { readFile } from 'node:fs/promises';
import type { Mechanism } from 'kafkajs';
import type { SaslPlan } from '../topology/plan.ts';

type OAuthPlan = Extract<SaslPlan, { mechanism: 'oauthbearer' }>;
type ClientCredentials = Extract<OAuthPlan, { tokenUrl: string }>;

const TOKEN_REQUEST_TIMEOUT_MS = 10_000;
/** The share of a token's life after which a new one is fetched, as in Kafka's Java client. */
const REFRESH_AFTER = 0.8;
/** RFC 6750's b64token. Anything else would break the SASL message apart. */
const BEARER_TOKEN = /^[\w.~+/-]+=*$/;

/** A failure to sign in that trying again will not mend. Its message never holds a token or a secret. */
export class SignInRefused extends Error {
  override name = 'SignInRefused';
  /** Read by kafkajs. */
  readonly retriable = false;
}

/**
 * SASL OAUTHBEARER (RFC 7628). A broker refuses a token with a challenge, not with an error code. kafkajs's own
 * mechanism takes that for success, and all that it reports later is a closed connection.
 */
export function oauthBearer(plan: OAuthPlan): Mechanism {
  const nextToken = tokenSource(plan);
  return {
    mechanism: 'oauthbearer',
    authenticationProvider: ({ host, port, saslAuthenticate }) => ({
      async authenticate() {
        const token = await nextToken();
        if (!BEARER_TOKEN.test(token)) {
          throw new SignInRefused(
            `${sourceName(plan)} does not give a bearer token: give the token alone, on one line`,
          );
        }
        const challenge = await saslAuthenticate({
          request: { encode: () => lengthPrefixed(`n,,\x01auth=Bearer ${token}\x01\x01`) },
          response: { decode: (answer) => answer.subarray(4), parse: (answer) => answer.toString() },
        });
        if (challenge) {
          fetchedTokens.delete(plan);
          throw new SignInRefused(
            `the broker at ${host}:${port} refused the OAuth token (${errorCodeIn(challenge, 'status')}): ` +
              `check the expiry, audience and scope of what ${sourceName(plan)} gives`,
          );
        }
      },
    }),
  };
}

function sourceName(plan: OAuthPlan): string {
  if ('token' in plan) return 'kafka.sasl.token';
  return 'tokenFile' in plan ? 'kafka.sasl.tokenFile' : 'kafka.sasl.tokenUrl';
}

function tokenSource(plan: OAuthPlan): () => Promise<string> {
  if ('token' in plan) return async () => plan.token.trim();
  if ('tokenFile' in plan) return () => readTokenFile(plan.tokenFile);
  return () => cachedToken(plan);
}

async function readTokenFile(file: string): Promise<string> {
  try {
    return (await readFile(file, 'utf8')).trim();
  } catch (error) {
    // The path is left out, since a token given under the wrong key would be shown with it.
    throw new SignInRefused(`cannot read kafka.sasl.tokenFile (${(error as NodeJS.ErrnoException).code})`);
  }
}

interface FetchedToken {
  readonly token: Promise<string>;
  refreshAtMs: number;
}

/** By plan, so that all of a process's connections share one token. */
const fetchedTokens = new WeakMap<OAuthPlan, FetchedToken>();

function cachedToken(plan: ClientCredentials): Promise<string> {
  const cached = fetchedTokens.get(plan);
  if (cached !== undefined && Date.now() < cached.refreshAtMs) return cached.token;
  const askedAtMs = Date.now();
  const fetched: FetchedToken = {
    refreshAtMs: Number.POSITIVE_INFINITY,
    token: fetchToken(plan).then(
      ({ token, lifeSeconds }) => {
        fetched.refreshAtMs = askedAtMs + lifeSeconds * 1000 * REFRESH_AFTER;
        return token;
      },
      (error) => {
        fetched.refreshAtMs = 0;
        throw error;
      },
    ),
  };
  fetchedTokens.set(plan, fetched);
  return fetched.token;
}

/** The client credentials grant (RFC 6749, 4.4). An endpoint that is down is an outage, and not a refusal. */
async function fetchToken(plan: ClientCredentials): Promise<{ token: string; lifeSeconds: number }> {
  const url = new URL(plan.tokenUrl);
  const endpoint = `the token endpoint ${url.origin}${url.pathname}`;
  const credentials = `${encodeURIComponent(plan.clientId)}:${encodeURIComponent(plan.clientSecret)}`;
  const form = new URLSearchParams({ grant_type: 'client_credentials' });
  if (plan.scope !== undefined) form.set('scope', plan.scope);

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
        'check kafka.sasl.tokenUrl, clientId, clientSecret and scope',
    );
  }
  const { access_token: token, expires_in: life } = parseObject(body);
  if (typeof token !== 'string') throw new SignInRefused(`${endpoint} gave no access_token: check kafka.sasl.tokenUrl`);
  return { token, lifeSeconds: Number(life) || 0 };
}

/** Only a code such as `invalid_client` is repeated: the rest of an answer may echo what was sent. */
function errorCodeIn(json: string, field: string): string {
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

function lengthPrefixed(message: string): Buffer {
  const bytes = Buffer.from(`\0\0\0\0${message}`);
  bytes.writeInt32BE(bytes.length - 4);
  return bytes;
}
