/** How `from_json` reads dates and timestamps under a set of options. Undefined stands for what does not fit. */
import { decimalType, MAX_PRECISION } from '../schema/types.ts';
import { isTimestampInRange } from './datetime.ts';
import { parseDate, parseTimestamp, parseTimestampNtz, toDays, toMicros } from './datetime-parse.ts';
import { compilePatternReader } from './datetime-pattern-read.ts';
import { findZone, UTC } from './datetime-zone.ts';
import { parseDecimal, sameNumber } from './decimal.ts';
import type { JsonOptions } from './options.ts';

type Parser<T> = (text: string) => T | undefined;

/** How many digits of a fraction make a microsecond. */
const EPOCH_SCALES = { seconds: 6, millis: 3, micros: 0 };

export function dateParser(options: JsonOptions): Parser<number> {
  if (options.dateFormat === undefined)
    return withFallback(parseDate, parseDate, options.enableDateTimeParsingFallback ?? true);
  const read = compilePatternReader(options.dateFormat, options.locale);
  const parse = (text: string) => {
    const time = read(text);
    return time && toDays(time);
  };
  return withFallback(parse, parseDate, options.enableDateTimeParsingFallback ?? false);
}

export function timestampParser(options: JsonOptions): Parser<bigint> {
  const zone = findZone(options.timeZone) ?? UTC;
  const parseIso = (text: string) => parseTimestamp(text, zone);
  if (options.timestampFormat === undefined) {
    return withFallback(parseIso, parseIso, options.enableDateTimeParsingFallback ?? true);
  }
  const read = compilePatternReader(options.timestampFormat, options.locale);
  const parse = (text: string) => {
    const time = read(text);
    return time && toMicros(time, time.zone ?? zone);
  };
  return withFallback(parse, parseIso, options.enableDateTimeParsingFallback ?? false);
}

export function timestampNtzParser(options: JsonOptions): Parser<bigint> {
  if (options.timestampNTZFormat === undefined) return (text) => parseTimestampNtz(text, 'refuse');
  const read = compilePatternReader(options.timestampNTZFormat, options.locale);
  return (text) => {
    const time = read(text);
    return time === undefined || time.zone !== undefined ? undefined : toMicros(time, UTC);
  };
}

/** Reads a number's text. A fraction fits only when the user has named the unit, and no digit of it is lost. */
export function epochParser({ epochUnit }: JsonOptions): Parser<bigint> {
  const scale = EPOCH_SCALES[epochUnit ?? 'seconds'];
  const microsPerUnit = 10n ** BigInt(scale);
  const type = decimalType(MAX_PRECISION, scale);
  const parse = (text: string) => {
    if (/^-?\d{1,19}$/.test(text)) return BigInt(text) * microsPerUnit;
    const value = epochUnit === undefined ? undefined : parseDecimal(text, type);
    return value !== undefined && sameNumber(text, value.toString()) ? value.unscaled : undefined;
  };
  return (text) => {
    const micros = parse(text);
    return micros !== undefined && isTimestampInRange(micros) ? micros : undefined;
  };
}

/** Spark's second try is the one that Spark 1 made: ISO-8601, with a `GMT` taken out. */
function withFallback<T>(parse: Parser<T>, parseIso: Parser<T>, enabled: boolean): Parser<T> {
  return enabled ? (text) => parse(text) ?? parseIso(text.replace('GMT', '')) : parse;
}
