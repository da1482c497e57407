/** The common spelling of a timestamp, read straight from a string token. Ranges include the token's quotes. */
import { COLON, DOT, isDigit, MINUS, PLUS, ZERO } from './bytes.ts';
import { daysFromCivil, isValidDate, microsFromSeconds, SECONDS_PER_DAY } from './datetime.ts';

const UPPER_T = 0x54;
const UPPER_Z = 0x5a;
/** The opening quote and `2024-03-01T06:30:00`. */
const HEAD_LENGTH = 20;
const MAX_FRACTION_DIGITS = 6;
/** Stays negative when scaled or added to, so one test finds a bad digit anywhere in a number. */
const NOT_DIGITS = -100_000;

/** Whether a token is a valid `"YYYY-MM-DDTHH:MM:SS[.ffffff]Z"`, which needs no conversion. Allocates nothing. */
export function isCanonicalTimestamp(bytes: Uint8Array, start: number, end: number): boolean {
  const zoneStart = end - 2;
  if (zoneStart < start + HEAD_LENGTH || bytes[zoneStart] !== UPPER_Z) return false;
  return skipFraction(bytes, start + HEAD_LENGTH) === zoneStart && hasValidHead(bytes, start);
}

/** The microseconds of a canonical timestamp, or of one with `±HH:MM` for its `Z`; undefined for any other token. */
export function readIsoTimestamp(bytes: Uint8Array, start: number, end: number): bigint | undefined {
  const headEnd = start + HEAD_LENGTH;
  if (end - 2 < headEnd || !hasValidHead(bytes, start)) return undefined;
  const zoneStart = skipFraction(bytes, headEnd);
  const offset = readOffset(bytes, zoneStart, end - 1);
  if (offset === undefined) return undefined;
  return microsFromSeconds(readSeconds(bytes, start) - offset, readMicro(bytes, headEnd, zoneStart));
}

/** As a double, which is far cheaper than a BigInt. NaN unless the token is canonical, and within 142 years of 1970. */
export function readNearTimestamp(bytes: Uint8Array, start: number, end: number): number {
  if (!isCanonicalTimestamp(bytes, start, end)) return Number.NaN;
  const micros = readSeconds(bytes, start) * 1e6 + readMicro(bytes, start + HEAD_LENGTH, end - 2);
  return Math.abs(micros) < 2 ** 52 ? micros : Number.NaN;
}

function readMicro(bytes: Uint8Array, point: number, zoneStart: number): number {
  let micro = 0;
  for (let position = point + 1; position <= point + MAX_FRACTION_DIGITS; position++) {
    micro = micro * 10 + (position < zoneStart ? bytes[position] - ZERO : 0);
  }
  return micro;
}

function readSeconds(bytes: Uint8Array, start: number): number {
  const days = daysFromCivil(readYear(bytes, start), readPair(bytes, start + 6), readPair(bytes, start + 9));
  const clock = readPair(bytes, start + 12) * 3600 + readPair(bytes, start + 15) * 60 + readPair(bytes, start + 18);
  return days * SECONDS_PER_DAY + clock;
}

function hasValidHead(bytes: Uint8Array, start: number): boolean {
  if (bytes[start + 5] !== MINUS || bytes[start + 8] !== MINUS || bytes[start + 11] !== UPPER_T) return false;
  if (bytes[start + 14] !== COLON || bytes[start + 17] !== COLON) return false;
  const year = readYear(bytes, start);
  if (year < 1 || !isValidDate(year, readPair(bytes, start + 6), readPair(bytes, start + 9))) return false;
  const hour = readPair(bytes, start + 12);
  const minute = readPair(bytes, start + 15);
  const second = readPair(bytes, start + 18);
  return (hour | minute | second) >= 0 && hour < 24 && minute < 60 && second < 60;
}

/** Past a dot and one to six digits; `start` when there are none. */
function skipFraction(bytes: Uint8Array, start: number): number {
  if (bytes[start] !== DOT) return start;
  let position = start + 1;
  while (position <= start + MAX_FRACTION_DIGITS && isDigit(bytes[position])) position++;
  return position === start + 1 ? start : position;
}

function readOffset(bytes: Uint8Array, start: number, end: number): number | undefined {
  const sign = bytes[start];
  if (end - start === 1) return sign === UPPER_Z ? 0 : undefined;
  if (end - start !== 6 || (sign !== PLUS && sign !== MINUS) || bytes[start + 3] !== COLON) return undefined;
  const hours = readPair(bytes, start + 1);
  const minutes = readPair(bytes, start + 4);
  if ((hours | minutes) < 0 || hours >= 18 || minutes >= 60) return undefined;
  const seconds = hours * 3600 + minutes * 60;
  return sign === MINUS ? -seconds : seconds;
}

function readYear(bytes: Uint8Array, start: number): number {
  return readPair(bytes, start + 1) * 100 + readPair(bytes, start + 3);
}

function readPair(bytes: Uint8Array, position: number): number {
  const tens = bytes[position] - ZERO;
  const ones = bytes[position + 1] - ZERO;
  return tens >>> 0 <= 9 && ones >>> 0 <= 9 ? tens * 10 + ones : NOT_DIGITS;
}
