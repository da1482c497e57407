/** Dates and timestamps without a pattern, by the rules of Spark's CAST. Undefined stands for text that does not fit. */
import {
  type CivilDate,
  type CivilTime,
  daysFromCivil,
  isTimestampInRange,
  isValidDate,
  microsFromSeconds,
  SECONDS_PER_DAY,
} from './datetime.ts';
import { findZone, toEpochSeconds, UTC, type Zone } from './datetime-zone.ts';

/** A time as it was written, with its zone if it named one. */
export interface WrittenTime extends CivilTime {
  readonly zone: Zone | undefined;
}

const DATE = /^\+?(\d{4,7})(?:-(\d\d?)(?:-(\d\d?)(?:[ T].*)?)?)?$/s;
const CLOCK = String.raw`(\d\d?)(?::(\d\d?)(?::(\d\d?)(?:\.(\d*))?([^\d.].*)?)?)?`;
const TIMESTAMP = new RegExp(String.raw`^\+?(\d{4,6})(?:-(\d\d?)(?:-(\d\d?)(?:[ T]${CLOCK})?)?)?$`, 's');
const DELETE = '\x7f';

/** Days since 1970 of `2024`, `2024-3` or `2024-03-01`; what follows a `T` or a space is ignored. */
export function parseDate(text: string): number | undefined {
  const match = DATE.exec(trim(text));
  if (match === null) return undefined;
  const [, year, month = 1, day = 1] = match;
  return toDays({ year: Number(year), month: Number(month), day: Number(day) });
}

/** Microseconds since 1970. `zone` applies when the text names none. Digits past the microsecond are dropped. */
export function parseTimestamp(text: string, zone: Zone = UTC): bigint | undefined {
  const time = parseWrittenTime(text);
  return time && toMicros(time, time.zone ?? zone);
}

/** Microseconds on a wall clock. CAST ignores a zone in the text, and `from_json` refuses it. */
export function parseTimestampNtz(text: string, zoneInText: 'ignore' | 'refuse'): bigint | undefined {
  const time = parseWrittenTime(text);
  if (time === undefined || (time.zone !== undefined && zoneInText === 'refuse')) return undefined;
  return toMicros(time, UTC);
}

export function toDays({ year, month, day }: CivilDate): number | undefined {
  return year >= 1 && year <= 9999 && isValidDate(year, month, day) ? daysFromCivil(year, month, day) : undefined;
}

export function toMicros(time: CivilTime, zone: Zone): bigint | undefined {
  const { year, month, day, hour, minute, second, micro } = time;
  // A day of the years 0 and 10000 can still be in range, once it is moved to UTC.
  if (year < 0 || year > 10_000 || !isValidDate(year, month, day)) return undefined;
  if (hour > 23 || minute > 59 || second > 59) return undefined;
  const localSeconds = daysFromCivil(year, month, day) * SECONDS_PER_DAY + hour * 3600 + minute * 60 + second;
  const micros = microsFromSeconds(toEpochSeconds(localSeconds, zone), micro);
  return isTimestampInRange(micros) ? micros : undefined;
}

/** The microseconds of the digits after a decimal point. */
export function fractionToMicro(digits: string): number {
  return Number(digits.slice(0, 6).padEnd(6, '0'));
}

function parseWrittenTime(text: string): WrittenTime | undefined {
  const match = TIMESTAMP.exec(trim(text));
  if (match === null) return undefined;
  const [, year, month = 1, day = 1, hour = 0, minute = 0, second = 0, fraction = '', zoneId] = match;
  const zone = zoneId === undefined ? undefined : findZone(trim(zoneId));
  if (zoneId !== undefined && zone === undefined) return undefined;
  return {
    year: Number(year),
    month: Number(month),
    day: Number(day),
    hour: Number(hour),
    minute: Number(minute),
    second: Number(second),
    micro: fractionToMicro(fraction),
    zone,
  };
}

/** Spark trims ASCII's control characters too, and no other white space. */
export function trim(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && (text[start] <= ' ' || text[start] === DELETE)) start++;
  while (end > start && (text[end - 1] <= ' ' || text[end - 1] === DELETE)) end--;
  return text.slice(start, end);
}
