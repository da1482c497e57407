import type { Readable } from 'node:stream';
import type { Logger } from '../pipeline/services.ts';
import { createLogger, type LogLevel } from './logger.ts';
import { Secrets } from './secrets.ts';
import { type OutputStream, Printer } from './terminal/printer.ts';

export type Environment = Readonly<Record<string, string | undefined>>;

/** All that the command line takes from its process, so that a test can stand in for it. */
export interface Io {
  readonly stdin: Readable & { readonly isTTY?: boolean };
  readonly stdout: OutputStream;
  readonly stderr: OutputStream;
  readonly env: Environment;
  /** Takes over SIGINT and SIGTERM: the first aborts the signal, and a second ends the process. */
  interruption(): AbortSignal;
}

export interface Context {
  readonly stdin: Io['stdin'];
  /** Data and reports. */
  readonly out: Printer;
  /** Notes, progress and errors. */
  readonly err: Printer;
  readonly env: Environment;
  readonly logger: Logger;
  readonly secrets: Secrets;
  /** For a command that runs until it is stopped: aborts on SIGINT, on SIGTERM, and when stdout's reader has gone. */
  stopSignal(): AbortSignal;
}

export function createContext(io: Io, logLevel: () => LogLevel): Context {
  const out = new Printer(io.stdout, io.env);
  const err = new Printer(io.stderr, io.env);
  const secrets = new Secrets();
  let stop: AbortSignal | undefined;
  return {
    get stdin() {
      return io.stdin;
    },
    out,
    err,
    env: io.env,
    logger: createLogger(err, logLevel, secrets),
    secrets,
    stopSignal() {
      stop ??= AbortSignal.any([io.interruption(), out.closed]);
      return stop;
    },
  };
}
