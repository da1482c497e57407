import { createHash, timingSafeEqual } from 'node:crypto';
import { isIP } from 'node:net';
import { hostname } from 'node:os';

export interface AccessOptions {
  /** The address that the server listens on. */
  readonly host: string;
  /** Further DNS names that the server goes by. */
  readonly allowedHosts: readonly string[];
  readonly token: string | undefined;
}

const HOST_HEADER = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/;

/** Who may see the console, which shows users' records. */
export class Access {
  private readonly exposed: boolean;
  private readonly names: ReadonlySet<string>;
  private readonly tokenDigest: Buffer | undefined;

  constructor({ host, allowedHosts, token }: AccessOptions) {
    // A name that leads to a loopback port is a proxy's, and so exposes it too.
    this.exposed = !isLoopback(host.toLowerCase()) || allowedHosts.length > 0;
    this.names = new Set([host, hostname(), ...allowedHosts].map((name) => name.toLowerCase()));
    this.tokenDigest = token === undefined ? undefined : digestOf(token);
  }

  get lacksToken(): boolean {
    return this.exposed && this.tokenDigest === undefined;
  }

  /**
   * Another site can point its own DNS name at this machine, and its scripts could then read the console as their own
   * origin. Their requests bear that name. An address cannot be pointed elsewhere, and a tunnel may change the port.
   */
  knowsHost(header: string | undefined): boolean {
    const match = HOST_HEADER.exec(header?.toLowerCase() ?? '');
    if (match === null) return false;
    const name = match[1] ?? match[2];
    return isLoopback(name) || (this.exposed && (isIP(name) !== 0 || this.names.has(name)));
  }

  /** Digests are compared, so that the time taken tells nothing of the token, its length included. */
  admits(authorization: string | undefined): boolean {
    if (this.tokenDigest === undefined) return !this.exposed;
    const offered = /^Bearer +(.+)$/i.exec(authorization ?? '')?.[1] ?? '';
    return timingSafeEqual(digestOf(offered), this.tokenDigest);
  }
}

function isLoopback(name: string): boolean {
  return name === 'localhost' || name === '::1' || (isIP(name) === 4 && name.startsWith('127.'));
}

function digestOf(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}
