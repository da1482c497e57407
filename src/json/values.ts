/**
 * How each Spark type is held in JavaScript:
 *
 * | BOOLEAN | boolean |
 * | TINYINT, SMALLINT, INT, FLOAT, DOUBLE | number |
 * | BIGINT | bigint |
 * | DECIMAL | Decimal, at its type's scale |
 * | STRING | string |
 * | BINARY | Uint8Array |
 * | DATE | CalendarDate |
 * | TIMESTAMP, TIMESTAMP_NTZ | Timestamp |
 * | ARRAY | an array |
 * | MAP | Map |
 * | STRUCT | a plain object |
 */
export type Value =
  | null
  | boolean
  | number
  | bigint
  | string
  | Uint8Array
  | Decimal
  | CalendarDate
  | Timestamp
  | Value[]
  | Map<Value, Value>
  | Row;

/** A struct. A field that is missing or undefined is null. */
export interface Row {
  [name: string]: Value | undefined;
}

/** An exact number: `unscaled` × 10^-`scale`. */
export class Decimal {
  readonly unscaled: bigint;
  readonly scale: number;

  constructor(unscaled: bigint, scale: number) {
    this.unscaled = unscaled;
    this.scale = scale;
  }
}

/** A day, counted from 1970-01-01. */
export class CalendarDate {
  readonly days: number;

  constructor(days: number) {
    this.days = days;
  }
}

/** Microseconds since 1970-01-01T00:00:00, in UTC or, for TIMESTAMP_NTZ, on a wall clock. */
export class Timestamp {
  readonly micros: bigint;

  constructor(micros: bigint) {
    this.micros = micros;
  }
}
