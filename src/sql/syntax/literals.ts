import { measureDecimal, parseDecimal } from '../../json/decimal.ts';
import type { Value } from '../../json/values.ts';
import { parseSchema, parseType, SchemaSyntaxError } from '../../schema/parse.ts';
import {
  BIGINT,
  BINARY,
  BOOLEAN,
  DATE,
  type DataType,
  DOUBLE,
  decimalType,
  FLOAT,
  INT,
  MAX_PRECISION,
  SMALLINT,
  STRING,
  TIMESTAMP,
  TIMESTAMP_NTZ,
  TINYINT,
  VOID,
} from '../../schema/types.ts';
import { CompileError, type Span } from '../errors.ts';
import { findTimeUnit } from '../values/calendar.ts';
import { parseHex, parseIntegral } from '../values/text.ts';
import type { Token, Tokens } from './tokens.ts';
import type { Interval, Literal, Node } from './tree.ts';

type Typed = Pick<Literal, 'type' | 'value'>;

const INTEGRAL_SUFFIXES: Record<string, DataType[]> = { '': [INT, BIGINT], L: [BIGINT], S: [SMALLINT], Y: [TINYINT] };
const DATETIME_KEYWORDS: Record<string, DataType> = { DATE, TIMESTAMP, TIMESTAMP_NTZ, TIMESTAMP_LTZ: TIMESTAMP };
const WORDS: Record<string, Typed> = {
  NULL: { type: VOID, value: null },
  TRUE: { type: BOOLEAN, value: true },
  FALSE: { type: BOOLEAN, value: false },
};

export function stringLiteral(value: string, { start, end }: Span): Literal {
  return { kind: 'literal', type: STRING, value, start, end };
}

/** Takes nothing unless a literal comes next. */
export function readLiteral(tokens: Tokens): Node | undefined {
  const first = tokens.peek();
  const literal = ({ type, value }: Typed): Literal => ({ kind: 'literal', type, value, ...tokens.spanFrom(first) });
  if (first.kind === 'string') return literal({ type: STRING, value: readStrings(tokens) });
  if (first.kind === 'number' || (first.key === '-' && tokens.peek(1).kind === 'number')) {
    const text = readSigned(tokens);
    const number = typeNumber(text);
    if (number === undefined) throw new CompileError(`${text} does not fit its type`, tokens.spanFrom(first));
    return literal(number);
  }
  if (Object.hasOwn(WORDS, first.key)) return literal(WORDS[tokens.next().key]);
  if (tokens.peek(1).kind !== 'string') return undefined;
  if (tokens.take('X')) return literal({ type: BINARY, value: readBytes(tokens.next()) });
  if (!Object.hasOwn(DATETIME_KEYWORDS, first.key)) return undefined;
  const type = DATETIME_KEYWORDS[tokens.next().key];
  const text = tokens.next();
  return { kind: 'cast', form: 'literal', operand: stringLiteral(text.text, text), type, ...tokens.spanFrom(first) };
}

/** Strings side by side are one. */
function readStrings(tokens: Tokens): string {
  let text = '';
  while (tokens.peek().kind === 'string') text += tokens.next().text;
  return text;
}

function readSigned(tokens: Tokens): string {
  const sign = tokens.take('-') ? '-' : '';
  return sign + tokens.next().text;
}

function readBytes(token: Token): Value {
  const bytes = parseHex(token.text);
  if (bytes === undefined) throw new CompileError("a binary literal holds hexadecimal digits, as in X'00FF'", token);
  return bytes;
}

function typeNumber(text: string): Typed | undefined {
  const [, digits, suffix] = /^(.*[\d.])([A-Z]*)$/.exec(text.toUpperCase()) as string[];
  if (suffix === 'F' || suffix === 'D' || (suffix === '' && digits.includes('E'))) {
    const value = suffix === 'F' ? Math.fround(Number(digits)) : Number(digits);
    return Number.isFinite(value) ? { type: suffix === 'F' ? FLOAT : DOUBLE, value } : undefined;
  }
  for (const type of INTEGRAL_SUFFIXES[suffix] ?? []) {
    const value = parseIntegral(digits, type);
    if (value !== undefined) return { type, value };
  }
  const measure = measureDecimal(digits);
  if (measure === undefined || (suffix !== '' && suffix !== 'BD')) return undefined;
  const scale = Math.max(measure.scale, 0);
  const type = decimalType(Math.max(measure.precision - measure.scale, 0) + scale, scale);
  return type.precision > MAX_PRECISION ? undefined : { type, value: parseDecimal(digits, type) as Value };
}

/** `INTERVAL 1 DAY 2 HOURS`, `INTERVAL '1' DAY` or `INTERVAL '1 day 2 hours'`. Takes nothing unless one comes next. */
export function readInterval(tokens: Tokens): Interval | undefined {
  const first = tokens.peek();
  if (first.key !== 'INTERVAL' || !(tokens.peek(1).kind === 'string' || atAmountAndUnit(tokens, 1))) return undefined;
  tokens.next();
  const words: string[] = [];
  while (atAmountAndUnit(tokens, 0)) words.push(readSigned(tokens).trim(), tokens.next().text);
  const parts = words.length > 0 ? words : tokens.next().text.trim().split(/\s+/);
  const span = tokens.spanFrom(first);
  let [months, micros, hasTime] = [0, 0n, false];
  for (let index = 0; index < parts.length; index += 2) {
    const unit = intervalUnit(parts[index + 1] ?? '');
    const scale = unit?.name === 'second' ? 6 : 0;
    const amount = parseDecimal(parts[index], decimalType(18, scale));
    if (unit === undefined || amount === undefined || (measureDecimal(parts[index])?.scale ?? 0) > scale) {
      throw new CompileError("write an interval as whole numbers and units, as in INTERVAL '1 day 2 hours'", span);
    }
    months += unit.months * Number(amount.unscaled);
    micros += scale > 0 ? amount.unscaled : unit.micros * amount.unscaled;
    hasTime ||= unit.isTime;
  }
  return { kind: 'interval', months, micros, hasTime, ...span };
}

function intervalUnit(word: string): ReturnType<typeof findTimeUnit> {
  return findTimeUnit(word.replace(/s$/i, ''));
}

function atAmountAndUnit(tokens: Tokens, ahead: number): boolean {
  const amount = tokens.peek(ahead).key === '-' ? ahead + 1 : ahead;
  const { kind } = tokens.peek(amount);
  return (kind === 'number' || kind === 'string') && intervalUnit(tokens.peek(amount + 1).key) !== undefined;
}

/** Finds where a type ends, and leaves its grammar to the DDL parser. */
export function readType(tokens: Tokens): DataType {
  if (tokens.peek().kind !== 'word') throw tokens.unexpected('a type');
  const first = tokens.next();
  const hasElements = ['ARRAY', 'MAP', 'STRUCT'].includes(first.key);
  if (tokens.peek().key.startsWith(hasElements ? '<' : '(')) {
    let depth = 0;
    do {
      for (const symbol of tokens.next().key) {
        if ('<('.includes(symbol)) depth++;
        if ('>)'.includes(symbol)) depth--;
      }
    } while (depth > 0 && tokens.peek().kind !== 'end');
  }
  const { start, end } = tokens.spanFrom(first);
  return readDdl(tokens.source.slice(start, end), start, parseType);
}

/** Reads DDL that begins at `offset` of a step's text. */
export function readDdl(ddl: string, offset = 0, parse = parseSchema): DataType {
  try {
    return parse(ddl);
  } catch (error) {
    if (!(error instanceof SchemaSyntaxError)) throw error;
    const start = offset + error.offset;
    throw new CompileError(error.message, { start, end: Math.min(start + error.length, offset + ddl.length) });
  }
}
