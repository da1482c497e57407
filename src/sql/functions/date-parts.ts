import { civilFromDays, civilFromMicros, daysFromCivil, MICROS_PER_SECOND } from '../../json/datetime.ts';
import { type CalendarDate, Decimal, type Timestamp } from '../../json/values.ts';
import { DATE, decimalType, INT, STRING, TIMESTAMP } from '../../schema/types.ts';
import { type Call, define, type FunctionTable } from '../typing/call.ts';
import { type Expr, strict } from '../typing/expr.ts';
import { timeOfDay, weekday } from '../values/calendar.ts';

/** A part of the date or time that is the argument at `index`. */
type Part = (call: Call, index: number) => Expr;

/** An ISO week belongs to the year of its Thursday. */
const THURSDAY = 3;

function ofDate(part: (days: number) => number): Part {
  return (call, index) => strict(INT, [call.arg(index, DATE)], (date: CalendarDate) => part(date.days));
}

function ofTime(field: 'hour' | 'minute' | 'second'): Part {
  return (call, index) =>
    strict(INT, [call.arg(index, TIMESTAMP)], (time: Timestamp) => civilFromMicros(time.micros)[field]);
}

function dayOfYear(days: number): number {
  return days - daysFromCivil(civilFromDays(days).year, 1, 1) + 1;
}

function thursdayOf(days: number): number {
  return days - weekday(days) + THURSDAY;
}

const PARTS = {
  year: ofDate((days) => civilFromDays(days).year),
  quarter: ofDate((days) => Math.ceil(civilFromDays(days).month / 3)),
  month: ofDate((days) => civilFromDays(days).month),
  weekofyear: ofDate((days) => Math.ceil(dayOfYear(thursdayOf(days)) / 7)),
  day: ofDate((days) => civilFromDays(days).day),
  dayofweek: ofDate((days) => weekday(days + 1) + 1),
  dayofyear: ofDate(dayOfYear),
  weekday: ofDate(weekday),
  hour: ofTime('hour'),
  minute: ofTime('minute'),
  second: ofTime('second'),
};

const secondsWithFraction: Part = (call, index) =>
  strict(
    decimalType(8, 6),
    [call.arg(index, TIMESTAMP)],
    ({ micros }: Timestamp) => new Decimal(timeOfDay(micros) % (60n * MICROS_PER_SECOND), 6),
  );

/** What `extract` takes, under each of Spark's names. */
const FIELDS: [names: string, part: Part][] = [
  ['year y years yr yrs', PARTS.year],
  ['yearofweek', ofDate((days) => civilFromDays(thursdayOf(days)).year)],
  ['quarter qtr', PARTS.quarter],
  ['month mon mons months', PARTS.month],
  ['week w weeks', PARTS.weekofyear],
  ['day d days', PARTS.day],
  ['dayofweek dow', PARTS.dayofweek],
  ['dayofweek_iso dow_iso', ofDate((days) => weekday(days) + 1)],
  ['doy', PARTS.dayofyear],
  ['hour h hours hr hrs', PARTS.hour],
  ['minute m min mins minutes', PARTS.minute],
  ['second s sec seconds secs', secondsWithFraction],
];

const EXTRACT = define(2, 2, (call) => {
  const wanted = String(call.constant(0, STRING)).toLowerCase();
  const field = FIELDS.find(([names]) => names.split(' ').includes(wanted));
  if (field !== undefined) return field[1](call, 1);
  throw call.error(`${call.name} takes one of ${FIELDS.map(([names]) => names.split(' ')[0]).join(', ')}`, 0);
});

const parts = Object.entries({ ...PARTS, dayofmonth: PARTS.day });

export const DATE_PART_FUNCTIONS: FunctionTable = {
  ...Object.fromEntries(parts.map(([name, part]) => [name, define(1, 1, (call) => part(call, 0))])),
  date_part: EXTRACT,
  datepart: EXTRACT,
  extract: EXTRACT,
};
