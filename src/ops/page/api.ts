const TOKEN_KEY = 'driftgate.token';
const TIMEOUT_MS = 10_000;

export class TokenNeeded extends Error {
  /** Whether one was sent, and refused. */
  readonly refused = sessionStorage.getItem(TOKEN_KEY) !== null;
}

/** Not in a cookie, which other ports of this host would be sent, nor in a URL, which proxies log. */
export function rememberToken(token: string): void {
  sessionStorage.setItem(TOKEN_KEY, token);
}

/** The URL is relative, so that the console also works under a proxy's path. */
export async function ask<T>(path: string): Promise<T> {
  const token = sessionStorage.getItem(TOKEN_KEY);
  const headers: HeadersInit = token === null ? {} : { authorization: `Bearer ${token}` };
  const response = await fetch(`api/${path}`, { headers, signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (response.status === 401) throw new TokenNeeded();
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}
