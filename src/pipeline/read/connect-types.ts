/** The scalar types of Kafka Connect's schemas, with its own and Debezium's logical ones. */
import { formatDate, formatTimestamp, isDateInRange, isTimestampInRange } from '../../json/datetime.ts';
import { encodedDecimalText } from '../../json/encoded-decimal.ts';
import type { Scanner } from '../../json/scanner.ts';
import { parseSchema } from '../../schema/parse.ts';
import { type DataType, decimalType, MAX_PRECISION, type StructType, VOID } from '../../schema/types.ts';

/** A schema as JsonConverter writes it. It comes from a producer, so nothing in it can be counted on. */
export interface ConnectSchema {
  readonly type?: unknown;
  readonly name?: unknown;
  readonly field?: unknown;
  readonly parameters?: Readonly<Record<string, unknown>> | null;
  readonly fields?: unknown;
  readonly items?: ConnectSchema | null;
  readonly keys?: ConnectSchema | null;
  readonly values?: ConnectSchema | null;
}

export interface ConnectScalar {
  readonly type: DataType;
  /** To the JSON text of the type. Undefined leaves the value as it is. */
  readonly convert?: (scanner: Scanner, start: number, end: number) => string | undefined;
}

const NANOS = { millis: 1_000_000n, micros: 1000n, nanos: 1n };
const NANOS_PER_SECOND = 1_000_000_000n;

const typeOf = (ddl: string) => (parseSchema(`value ${ddl}`) as StructType).fields[0].type;
const plain = (ddl: string): ConnectScalar => ({ type: typeOf(ddl) });

function fromInteger(ddl: string, write: (value: bigint) => string | undefined): ConnectScalar {
  return {
    type: typeOf(ddl),
    convert(scanner, start, end) {
      const digits = scanner.text(start, end);
      const text = /^-?\d{1,19}$/.test(digits) ? write(BigInt(digits)) : undefined;
      return text && `"${text}"`;
    },
  };
}

const days = fromInteger('DATE', (value) => (isDateInRange(Number(value)) ? formatDate(Number(value)) : undefined));

/** Every digit is written. The fit stage rescues a value that has more than microseconds. */
function timestamp(unit: keyof typeof NANOS, zone: 'Z' | ''): ConnectScalar {
  return fromInteger(zone === 'Z' ? 'TIMESTAMP' : 'TIMESTAMP_NTZ', (value) => {
    const nanos = value * NANOS[unit];
    const fraction = ((nanos % NANOS_PER_SECOND) + NANOS_PER_SECOND) % NANOS_PER_SECOND;
    const micros = (nanos - fraction) / NANOS.micros;
    return isTimestampInRange(micros) ? `${formatTimestamp(micros)}${fractionText(fraction)}${zone}` : undefined;
  });
}

/** Spark has no type for a time of day. MySQL's may be negative, or pass 24 hours. */
function time(unit: keyof typeof NANOS): ConnectScalar {
  return fromInteger('STRING', (value) => {
    const nanos = (value < 0n ? -value : value) * NANOS[unit];
    const seconds = nanos / NANOS_PER_SECOND;
    const clock = [seconds / 3600n, (seconds / 60n) % 60n, seconds % 60n].map((part) => String(part).padStart(2, '0'));
    return `${value < 0n ? '-' : ''}${clock.join(':')}${fractionText(nanos % NANOS_PER_SECOND)}`;
  });
}

function fractionText(nanos: bigint): string {
  return nanos === 0n ? '' : `.${String(nanos).padStart(9, '0').replace(/0+$/, '')}`;
}

/** Under `time.precision.mode=isostring`, Debezium puts a Z after dates and times that have no zone. */
function withoutZ(ddl: string): ConnectScalar {
  return { type: typeOf(ddl), convert: (scanner, start, end) => scanner.text(start, end).replace(/Z"$/, '"') };
}

const PRIMITIVES = new Map(
  Object.entries({
    boolean: plain('BOOLEAN'),
    int8: plain('TINYINT'),
    int16: plain('SMALLINT'),
    int32: plain('INT'),
    int64: plain('BIGINT'),
    float: plain('FLOAT'),
    double: plain('DOUBLE'),
    string: plain('STRING'),
    bytes: plain('BINARY'),
  }),
);

const LOGICAL = new Map<unknown, ConnectScalar>([
  ['org.apache.kafka.connect.data.Date', days],
  ['org.apache.kafka.connect.data.Time', time('millis')],
  ['org.apache.kafka.connect.data.Timestamp', timestamp('millis', 'Z')],
  ['io.debezium.time.Date', days],
  ['io.debezium.time.Time', time('millis')],
  ['io.debezium.time.MicroTime', time('micros')],
  ['io.debezium.time.NanoTime', time('nanos')],
  ['io.debezium.time.Timestamp', timestamp('millis', '')],
  ['io.debezium.time.MicroTimestamp', timestamp('micros', '')],
  ['io.debezium.time.NanoTimestamp', timestamp('nanos', '')],
  ['io.debezium.time.ZonedTimestamp', plain('TIMESTAMP')],
  ['io.debezium.time.IsoDate', withoutZ('DATE')],
  ['io.debezium.time.IsoTime', withoutZ('STRING')],
  ['io.debezium.time.IsoTimestamp', withoutZ('TIMESTAMP_NTZ')],
  // Spark's type for a database's number that has no scale.
  ['io.debezium.data.VariableScaleDecimal', { type: decimalType(MAX_PRECISION, 18), convert: encodedDecimalText }],
]);

/** Undefined for a struct, an array or a map, and for what is not known. */
export function connectScalar({ type, name, parameters }: ConnectSchema): ConnectScalar | undefined {
  if (name !== 'org.apache.kafka.connect.data.Decimal') return LOGICAL.get(name) ?? PRIMITIVES.get(type as string);
  const scale = integerOf(parameters?.scale);
  if (scale === undefined) return { type: VOID };
  const stated = integerOf(parameters?.['connect.decimal.precision']) || MAX_PRECISION;
  const precision = Math.min(Math.max(stated - Math.min(scale, 0), scale, 1), MAX_PRECISION);
  return {
    type: scale > MAX_PRECISION ? VOID : decimalType(precision, Math.max(scale, 0)),
    convert: (scanner, start, end) => encodedDecimalText(scanner, start, end, scale),
  };
}

/** Parameters are text. */
function integerOf(parameter: unknown): number | undefined {
  const isScalar = typeof parameter === 'string' || typeof parameter === 'number';
  return isScalar && /^-?\d{1,9}$/.test(`${parameter}`) ? Number(parameter) : undefined;
}
