import { formatDate, formatTimestamp, SECONDS_PER_DAY, splitMicros } from './datetime.ts';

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

const INSPECT: unique symbol = Symbol.for('nodejs.util.inspect.custom');

/** An exact number: `unscaled` × 10^-`scale`. */
export class Decimal {
  readonly unscaled: bigint;
  readonly scale: number;

  constructor(unscaled: bigint, scale: number) {
    this.unscaled = unscaled;
    this.scale = scale;
  }

  /** Every digit, with no exponent: `7.50`. */
  toString(): string {
    const { unscaled, scale } = this;
    if (scale <= 0) return String(unscaled * 10n ** BigInt(-scale));
    const sign = unscaled < 0n ? '-' : '';
    const digits = String(unscaled)
      .slice(sign.length)
      .padStart(scale + 1, '0');
    return `${sign}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
  }

  /** The nearest double. */
  toNumber(): number {
    return Number(this.toString());
  }

  /** A string, since `JSON.stringify` would round a number. `toJson` writes a number. */
  toJSON(): string {
    return this.toString();
  }

  [INSPECT](): string {
    return `Decimal(${this})`;
  }
}

/** A day, counted from 1970-01-01. */
export class CalendarDate {
  readonly days: number;

  constructor(days: number) {
    this.days = days;
  }

  /** `2024-03-01`. */
  toString(): string {
    return formatDate(this.days);
  }

  /** The day's midnight in UTC. */
  toDate(): Date {
    return new Date(this.days * SECONDS_PER_DAY * 1000);
  }

  toJSON(): string {
    return this.toString();
  }

  [INSPECT](): string {
    return `CalendarDate(${this})`;
  }
}

/** Microseconds since 1970-01-01T00:00:00, in UTC or, for TIMESTAMP_NTZ, on a wall clock. */
export class Timestamp {
  readonly micros: bigint;

  constructor(micros: bigint) {
    this.micros = micros;
  }

  /** `2024-03-01T06:30:00.25Z`. The value does not know its type: use `toLocalString` for a TIMESTAMP_NTZ. */
  toString(): string {
    return `${this.toLocalString()}Z`;
  }

  /** `2024-03-01T06:30:00.25`. */
  toLocalString(): string {
    return formatTimestamp(this.micros);
  }

  /** Rounded down to the millisecond. */
  toDate(): Date {
    const { seconds, micro } = splitMicros(this.micros);
    return new Date(seconds * 1000 + Math.floor(micro / 1000));
  }

  toJSON(): string {
    return this.toString();
  }

  [INSPECT](): string {
    return `Timestamp(${this})`;
  }
}
