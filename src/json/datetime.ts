/** The proleptic Gregorian calendar, and ISO-8601 text. Days and microseconds count from 1970-01-01T00:00:00. */

export interface CivilDate {
  readonly year: number;
  /** 1 to 12. */
  readonly month: number;
  readonly day: number;
}

export interface CivilTime extends CivilDate {
  readonly hour: number;
  readonly minute: number;
  readonly second: number;
  readonly micro: number;
}

export const SECONDS_PER_DAY = 86_400;
export const MICROS_PER_SECOND = 1_000_000n;
export const MICROS_PER_DAY = 86_400_000_000n;

const DAYS_PER_400_YEARS = 146_097;
/** From 0000-03-01. With years that begin in March, the leap day comes last and needs no special case. */
const DAYS_BEFORE_1970 = 719_468;
const MONTH_LENGTHS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const TWO_DIGITS = Array.from({ length: 100 }, (_, value) => String(value).padStart(2, '0'));
/** Within this many seconds of 1970, a count of microseconds is exact as a double, which is far cheaper than BigInt. */
const SAFE_SECONDS = 9e9;

const FIRST_DAY = daysFromCivil(1, 1, 1);
const END_DAY = daysFromCivil(10_000, 1, 1);
const FIRST_MICRO = BigInt(FIRST_DAY) * MICROS_PER_DAY;
const END_MICRO = BigInt(END_DAY) * MICROS_PER_DAY;

/** Whether a day lies in the years 0001 to 9999, the only ones that fit DATE and TIMESTAMP. */
export function isDateInRange(days: number): boolean {
  return days >= FIRST_DAY && days < END_DAY;
}

export function isTimestampInRange(micros: bigint): boolean {
  return micros >= FIRST_MICRO && micros < END_MICRO;
}

export function daysInMonth(year: number, month: number): number {
  const leap = month === 2 && year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  return leap ? 29 : MONTH_LENGTHS[month - 1];
}

export function isValidDate(year: number, month: number, day: number): boolean {
  return month >= 1 && month <= 12 && day >= 1 && day <= daysInMonth(year, month);
}

export function daysFromCivil(year: number, month: number, day: number): number {
  const marchYear = month <= 2 ? year - 1 : year;
  const marchMonth = (month + 9) % 12;
  const leapDays = Math.floor(marchYear / 4) - Math.floor(marchYear / 100) + Math.floor(marchYear / 400);
  return marchYear * 365 + leapDays + Math.floor((153 * marchMonth + 2) / 5) + day - 1 - DAYS_BEFORE_1970;
}

export function civilFromDays(days: number): CivilDate {
  let year = Math.floor(((days + DAYS_BEFORE_1970) * 400) / DAYS_PER_400_YEARS) + 1;
  while (daysFromCivil(year, 3, 1) > days) year--;
  const dayOfYear = days - daysFromCivil(year, 3, 1);
  const marchMonth = Math.floor((5 * dayOfYear + 2) / 153);
  const month = ((marchMonth + 2) % 12) + 1;
  const day = dayOfYear - Math.floor((153 * marchMonth + 2) / 5) + 1;
  return { year: month <= 2 ? year + 1 : year, month, day };
}

export function microsFromSeconds(seconds: number, micro: number): bigint {
  if (Math.abs(seconds) < SAFE_SECONDS) return BigInt(seconds * 1e6 + micro);
  return BigInt(seconds) * MICROS_PER_SECOND + BigInt(micro);
}

/** Whole seconds, rounded down, and the microseconds left over. */
export function splitMicros(micros: bigint): { seconds: number; micro: number } {
  const approximate = Number(micros);
  if (Number.isSafeInteger(approximate)) {
    const micro = ((approximate % 1e6) + 1e6) % 1e6;
    return { seconds: Math.round((approximate - micro) / 1e6), micro };
  }
  const micro = ((micros % MICROS_PER_SECOND) + MICROS_PER_SECOND) % MICROS_PER_SECOND;
  return { seconds: Number((micros - micro) / MICROS_PER_SECOND), micro: Number(micro) };
}

/** What a clock shows at an instant, when it is `offsetSeconds` ahead of UTC. */
export function civilFromMicros(micros: bigint, offsetSeconds = 0): CivilTime {
  const { seconds, micro } = splitMicros(micros);
  const days = Math.floor((seconds + offsetSeconds) / SECONDS_PER_DAY);
  const secondOfDay = seconds + offsetSeconds - days * SECONDS_PER_DAY;
  const { year, month, day } = civilFromDays(days);
  const hour = Math.floor(secondOfDay / 3600);
  return { year, month, day, hour, minute: Math.floor(secondOfDay / 60) % 60, second: secondOfDay % 60, micro };
}

/** `2024-03-01`. */
export function formatDate(days: number): string {
  return formatCivilDate(civilFromDays(days));
}

/** `2024-03-01T06:30:00.25`: no zone, and no more of a fraction than it takes. */
export function formatTimestamp(micros: bigint, separator = 'T'): string {
  const time = civilFromMicros(micros);
  const clock = `${TWO_DIGITS[time.hour]}:${TWO_DIGITS[time.minute]}:${TWO_DIGITS[time.second]}`;
  return `${formatCivilDate(time)}${separator}${clock}${formatFraction(time.micro)}`;
}

/** Pads with zeros. As in ISO-8601, a year that outgrows four digits carries a sign. */
export function formatYear(year: number, width = 4): string {
  const digits = String(Math.abs(year)).padStart(width, '0');
  if (year < 0) return `-${digits}`;
  return width >= 4 && digits.length > width ? `+${digits}` : digits;
}

function formatCivilDate({ year, month, day }: CivilDate): string {
  return `${formatYear(year)}-${TWO_DIGITS[month]}-${TWO_DIGITS[day]}`;
}

function formatFraction(micro: number): string {
  if (micro === 0) return '';
  let digits = micro;
  let width = 6;
  for (; digits % 10 === 0; width--) digits /= 10;
  return `.${String(digits).padStart(width, '0')}`;
}
