import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import { type AddressInfo, isIPv6 } from 'node:net';
import { type Logger, OperatorError } from '../pipeline/services.ts';
import { type Reply, textReply } from './reply.ts';

/** Gives undefined for a path that is not its own. */
export type Routes = (url: URL, request: IncomingMessage) => Promise<Reply | undefined>;

export interface ServerOptions {
  readonly host: string;
  /** 0 takes a free one. */
  readonly port: number;
  readonly logger: Logger;
}

export interface OpsServer {
  readonly url: string;
  close(): void;
}

const REPEAT_ERROR_AFTER_MS = 30_000;

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
];

const HEADERS = {
  'cache-control': 'no-store',
  'content-security-policy': POLICY.join('; '),
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
};

const LISTEN_PROBLEMS: Readonly<Record<string, string>> = {
  EADDRINUSE: 'the port is in use; stop what has it, or give another --port',
  EACCES: 'this user may not open that port; give a --port above 1023',
  EADDRNOTAVAIL: 'this machine has no such address; correct --host',
  ENOTFOUND: 'there is no such host; correct --host',
};

/** A read-only HTTP server. The first of `routes` that knows a path answers. */
export async function startServer(routes: readonly Routes[], options: ServerOptions): Promise<OpsServer> {
  const { host, port, logger } = options;
  let loggedAtMs = Number.NEGATIVE_INFINITY;
  function report(error: Error): Reply {
    if (Date.now() - loggedAtMs >= REPEAT_ERROR_AFTER_MS) {
      loggedAtMs = Date.now();
      logger.error({}, `the ops port failed: ${error.stack}`);
    }
    return textReply(500, 'driftgate did not expect this. Its log has the cause.');
  }

  const server = createServer(async (request, response) => {
    const { status, type, body, headers } = await answer(routes, request).catch(report);
    response.writeHead(status, { ...HEADERS, ...headers, 'content-type': type }).end(body);
  });
  const name = isIPv6(host) ? `[${host}]` : host;
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    throw new OperatorError(`cannot listen on ${name}:${port}: ${LISTEN_PROBLEMS[code] ?? message}`, { cause: error });
  }
  // Such as running out of file descriptors, which must not end the stream.
  server.on('error', report);
  return {
    url: `http://${name}:${(server.address() as AddressInfo).port}/`,
    close: () => server.close().closeAllConnections(),
  };
}

async function answer(routes: readonly Routes[], request: IncomingMessage): Promise<Reply> {
  if (request.method !== 'GET' && request.method !== 'HEAD') {
    return { ...textReply(405, 'This server is read-only.'), headers: { allow: 'GET, HEAD' } };
  }
  if (!request.url?.startsWith('/')) return textReply(400, 'Ask for a path.');
  const url = new URL(`http://localhost${request.url}`);
  for (const route of routes) {
    const reply = await route(url, request);
    if (reply !== undefined) return reply;
  }
  return textReply(404, 'There is no such page.');
}
