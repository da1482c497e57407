import { isUtf8 } from 'node:buffer';
import { ERROR_PREFIX } from '../../pipeline/header-names.ts';
import type { Shown } from '../../pipeline/show-redacted.ts';
import type { QuarantinedRecord } from '../../transport/transport.ts';
import { describeOrigin, describeTime } from '../describe.ts';
import type { Printer } from '../terminal/printer.ts';
import { printable } from '../terminal/text.ts';
import { excerptOf } from './excerpt.ts';

const INDENT = '  ';

export function recordLines(record: Shown<QuarantinedRecord>, out: Printer): string[] {
  return [recordHeading(record, out), ...recordDetails(record, out), ''];
}

function recordHeading(record: QuarantinedRecord, { style }: Printer): string {
  const { code, type, path } = record.failure;
  const parts = [style.dim(describeTime(record.time)), style.red(printable(code))];
  if (type !== undefined) parts.push(style.bold(printable(type)));
  if (path !== undefined) parts.push(printable(path));
  parts.push(style.dim(describeOrigin(record.origin)));
  if (record.attempts > 1) parts.push(style.yellow(`${record.attempts} attempts`));
  if (record.state !== 'waiting') parts.push(style.green(record.state));
  return parts.join('  ');
}

/** The message, and the value with a caret at the fault. */
export function recordDetails(record: Shown<QuarantinedRecord>, { style, columns }: Printer): string[] {
  const { value, failure, stub, withheld } = record;
  const lines = [printable(failure.message)];
  if (stub) lines.push(style.dim('(too large to keep here; replay reads it from its origin)'));
  else if (withheld) lines.push(style.dim('(cannot be redacted; quarantine tail --reveal shows it)'));
  else if (value === null) lines.push(style.dim('(a null value)'));
  else if (value.length > 0) {
    const { text, caret } = excerptOf(value, failure, Math.max(20, columns - INDENT.length - 3));
    lines.push(`${style.dim('|')} ${text}`);
    if (caret !== undefined) lines.push(`${style.dim('|')} ${style.red(caret)}`);
  }
  return lines.map((line) => INDENT + line);
}

/** The line of a file run's quarantine, with what Kafka adds to it. */
export function recordToJson(record: Shown<QuarantinedRecord>): object {
  const { failure, origin, time, attempts, timestampMs, state, stub } = record;
  const headers = record.headers
    .filter(([name]) => !name.startsWith(ERROR_PREFIX))
    .map(([name, value]) => ({ name, ...bytesAs('value', value) }));
  return {
    ...bytesAs('value', record.value),
    error: { ...failure, ...origin, time, attempts },
    state,
    stub: stub || undefined,
    withheld: record.withheld,
    ...('file' in origin ? {} : { ...bytesAs('key', record.key), timestampMs, headers }),
  };
}

function bytesAs(name: string, bytes: Buffer | null): object {
  if (bytes === null) return { [name]: null };
  return isUtf8(bytes) ? { [name]: bytes.toString() } : { [`${name}Base64`]: bytes.toString('base64') };
}
