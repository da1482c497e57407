import {
  civilFromDays,
  daysFromCivil,
  daysInMonth,
  isDateInRange,
  isTimestampInRange,
  MICROS_PER_DAY,
  MICROS_PER_SECOND,
} from '../../json/datetime.ts';
import { CalendarDate, Timestamp } from '../../json/values.ts';
import { EvaluationError } from '../errors.ts';
import { floorDivide } from './numbers.ts';

/** A length of time: some months, or some microseconds. */
export interface TimeUnit {
  readonly name: string;
  readonly months: number;
  readonly micros: bigint;
  /** Whether it is shorter than a day. */
  readonly isTime: boolean;
}

const OUT_OF_RANGE = 'the result is outside the years 0001 to 9999';
const MAX_MONTHS = 12 * 10_000;
/** 1970-01-01 was a Thursday. */
const EPOCH_WEEKDAY = 3;

const UNITS: [names: string[], months: number, micros: bigint][] = [
  [['year', 'yyyy', 'yy'], 12, 0n],
  [['quarter'], 3, 0n],
  [['month', 'mon', 'mm'], 1, 0n],
  [['week'], 0, 7n * MICROS_PER_DAY],
  [['day', 'dd'], 0, MICROS_PER_DAY],
  [['hour'], 0, 3600n * MICROS_PER_SECOND],
  [['minute'], 0, 60n * MICROS_PER_SECOND],
  [['second'], 0, MICROS_PER_SECOND],
  [['millisecond'], 0, 1000n],
  [['microsecond'], 0, 1n],
];
const UNITS_BY_NAME = new Map(
  UNITS.flatMap(([names, months, micros]) => {
    const unit: TimeUnit = { name: names[0], months, micros, isTime: months === 0 && micros < MICROS_PER_DAY };
    return names.map((name) => [name, unit] as const);
  }),
);

export function findTimeUnit(name: string): TimeUnit | undefined {
  return UNITS_BY_NAME.get(name.toLowerCase());
}

export function toDate(days: number): CalendarDate {
  if (!isDateInRange(days)) throw new EvaluationError(OUT_OF_RANGE);
  return new CalendarDate(days);
}

export function toTimestamp(micros: bigint): Timestamp {
  if (!isTimestampInRange(micros)) throw new EvaluationError(OUT_OF_RANGE);
  return new Timestamp(micros);
}

export function dayOf(micros: bigint): number {
  return Number(floorDivide(micros, MICROS_PER_DAY));
}

export function startOfDay(days: number): bigint {
  return BigInt(days) * MICROS_PER_DAY;
}

export function timeOfDay(micros: bigint): bigint {
  return micros - startOfDay(dayOf(micros));
}

/** 0 for Monday. */
export function weekday(days: number): number {
  return (((days + EPOCH_WEEKDAY) % 7) + 7) % 7;
}

/** The day stays, or becomes the month's last. */
export function addMonths(days: number, months: number): number {
  if (Math.abs(months) > MAX_MONTHS) throw new EvaluationError(OUT_OF_RANGE);
  const date = civilFromDays(days);
  const total = date.year * 12 + date.month - 1 + months;
  const year = Math.floor(total / 12);
  const month = total - year * 12 + 1;
  return daysFromCivil(year, month, Math.min(date.day, daysInMonth(year, month)));
}

export function shiftTime(from: bigint, months: number, micros: bigint): bigint {
  const shifted = months === 0 ? from : startOfDay(addMonths(dayOf(from), months)) + timeOfDay(from);
  return shifted + micros;
}

/** The start of the year, week, hour and so on that holds an instant. */
export function truncate(micros: bigint, unit: TimeUnit): bigint {
  const days = dayOf(micros);
  if (unit.name === 'week') return startOfDay(days - weekday(days));
  if (unit.months === 0) return floorDivide(micros, unit.micros) * unit.micros;
  const { year, month } = civilFromDays(days);
  return startOfDay(daysFromCivil(year, month - ((month - 1) % unit.months), 1));
}
