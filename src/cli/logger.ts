import { createRequire } from 'node:module';
import type Pino from 'pino';
import type { Logger } from '../pipeline/services.ts';
import type { Secrets } from './secrets.ts';
import type { Printer } from './terminal/printer.ts';
import type { Style } from './terminal/style.ts';
import { printable, printableJson } from './terminal/text.ts';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

const LEVEL_COLOURS = { debug: 'dim', info: 'green', warn: 'yellow', error: 'red' } as const;

interface Entry {
  readonly level: keyof Logger;
  readonly time: string;
  readonly msg: string;
  /** A drift event's line has these. Its message says what kind it is. */
  readonly type?: string;
  readonly version?: number;
  readonly drift?: string;
}

/** Readable lines on a terminal, JSON Lines elsewhere. pino is loaded by the first line, as most commands log none. */
export function createLogger(printer: Printer, threshold: () => LogLevel, secrets: Secrets): Logger {
  const destination = {
    write(line: string) {
      const entry: Entry = JSON.parse(line, (key, value) => secrets.maskField(key, value));
      printer.line(printer.isTerminal ? readableLine(entry, printer.style) : printableJson(JSON.stringify(entry)));
    },
  };
  let pino: Logger | undefined;
  const at = (level: keyof Logger) => (fields: object, message: string) => {
    if (LOG_LEVELS.indexOf(level) < LOG_LEVELS.indexOf(threshold())) return;
    pino ??= loadPino(destination);
    pino[level](fields, message);
  };
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}

function loadPino(destination: Pino.DestinationStream): Logger {
  const pino: typeof Pino = createRequire(import.meta.url)('pino');
  const formatters = { level: (level: string) => ({ level }) };
  return pino({ level: 'debug', base: null, timestamp: pino.stdTimeFunctions.isoTime, formatters }, destination);
}

function readableLine({ level, time, msg, type, version, drift: _kind, ...fields }: Entry, style: Style): string {
  const clock = style.dim(new Date(time).toTimeString().slice(0, 8));
  const label = style[LEVEL_COLOURS[level] ?? 'dim'](printable(String(level)).padEnd(5));
  const subject =
    type === undefined ? '' : style.bold(printable(version === undefined ? `${type}:` : `${type} v${version}:`));
  const details = Object.entries(fields)
    .map(([key, value]) => [key, typeof value === 'string' ? value : JSON.stringify(value)])
    .filter(([, text]) => text.length < 4 || !msg.includes(text))
    .map(([key, text]) => printable(`${key}=${text}`));
  return [clock, label, subject, printable(msg), style.dim(details.join(' '))].filter((part) => part !== '').join(' ');
}
