/** MongoDB's extended JSON and DynamoDB's attribute values wrap each value in an object that names its type. */
import { CLOSE_BRACE, LETTER_F, LETTER_T, OPEN_BRACE, OPEN_BRACKET, QUOTE } from '../../json/bytes.ts';
import { formatTimestamp, isTimestampInRange } from '../../json/datetime.ts';
import { forEachElement, forEachMember } from '../../json/members.ts';
import { FAILED, type Scanner } from '../../json/scanner.ts';
import type { Editor } from './splice.ts';

/** The wrapper stands for the value in it, which may hold further wrappers. */
const INNER = Symbol('the inner value');

/** From the value in a wrapper to JSON text. Undefined where it is not of the wrapper's form, and so is data. */
type Unwrap = (scanner: Scanner, start: number, end: number) => string | typeof INNER | undefined;
type Dialect = ReadonlyMap<string, Unwrap>;

const ANY_DEPTH = Number.POSITIVE_INFINITY;
const NUMBER = /^([+-]?)(\d*)(?:\.(\d*))?([eE][+-]?\d+)?$/;
const NOT_FINITE = /^(?:NaN|-?Infinity)$/;
/** More than fit in DynamoDB's largest item. */
const MAX_SET_SIZE = 400_000;
const LEGACY_KEYS = new Set(['$binary', '$type', '$regex', '$options']);
const UUID_SUBTYPE = /^0?4$/;
const UUID_GROUPS = /^(.{8})(.{4})(.{4})(.{4})(.{12})$/;

/** The inner value as it is, if it begins with one of these bytes. */
function startingWith(...firstBytes: number[]): Unwrap {
  return (scanner, start) => (firstBytes.includes(scanner.peek(start)) ? INNER : undefined);
}

const text = startingWith(QUOTE);
const object = startingWith(OPEN_BRACE);
const nothing: Unwrap = (scanner, start) => (scanner.peek(start) === LETTER_T ? 'null' : undefined);

/** A number in quotes. It keeps its digits, and loses only what JSON has no place for, as in `+1`, `.5` and `007`. */
function number(scanner: Scanner, start: number, end: number): string | undefined {
  if (scanner.peek(start) !== QUOTE) return undefined;
  const written = scanner.string(start, end);
  if (NOT_FINITE.test(written)) return `"${written}"`;
  const [, sign, whole = '', fraction = '', exponent = ''] = NUMBER.exec(written) ?? [];
  if (whole + fraction === '') return undefined;
  return `${sign === '-' ? '-' : ''}${whole.replace(/^0+/, '') || '0'}${fraction && `.${fraction}`}${exponent}`;
}

const numberSet: Unwrap = (scanner, start) => {
  if (scanner.peek(start) !== OPEN_BRACKET) return undefined;
  const numbers: string[] = [];
  const end = forEachElement(scanner, start, (element) => {
    const elementEnd = scanner.skipValue(element, ANY_DEPTH);
    const plain = numbers.length < MAX_SET_SIZE ? number(scanner, element, elementEnd) : undefined;
    if (plain === undefined) return FAILED;
    numbers.push(plain);
    return elementEnd;
  });
  return end === FAILED ? undefined : `[${numbers.join(',')}]`;
};

/** The members of a map are attribute values. So `{"M":{"S":"a"}}` is an item with an attribute named M. */
const attributeMap: Unwrap = (scanner, start) => {
  if (scanner.peek(start) !== OPEN_BRACE) return undefined;
  const firstKey = scanner.skipSpace(start + 1);
  if (scanner.peek(firstKey) === CLOSE_BRACE) return INNER;
  return scanner.peek(scanner.skipColon(scanner.skipString(firstKey))) === OPEN_BRACE ? INNER : undefined;
};

/** ISO-8601 text, or milliseconds as a number or a `$numberLong`. */
const date: Unwrap = (scanner, start, end) => {
  if (scanner.peek(start) === QUOTE) return INNER;
  const match = /^(-?\d{1,19})$|^\{\s*"\$numberLong"\s*:\s*"(-?\d{1,19})"\s*\}$/.exec(scanner.text(start, end));
  if (match === null) return undefined;
  const micros = BigInt(match[1] ?? match[2]) * 1000n;
  return isTimestampInRange(micros) ? `"${formatTimestamp(micros)}Z"` : undefined;
};

const binary: Unwrap = (scanner, start) => binaryText(scanner, start, 'base64', 'subType');

/** From an object of just those two strings to base64, or for a UUID its usual text. */
function binaryText(scanner: Scanner, start: number, bytesKey: string, subTypeKey: string): string | undefined {
  const [base64, subType] = twoStrings(scanner, start, bytesKey, subTypeKey) ?? [];
  if (base64 === undefined || subType === undefined) return undefined;
  const groups = UUID_SUBTYPE.test(subType) ? UUID_GROUPS.exec(Buffer.from(base64, 'base64').toString('hex')) : null;
  return JSON.stringify(groups?.slice(1).join('-') ?? base64);
}

/** Extended JSON's first version, which Debezium writes, has two wrappers with two keys each. */
function legacyText(scanner: Scanner, start: number): string | undefined {
  const [pattern, options] = twoStrings(scanner, start, '$regex', '$options') ?? [];
  return pattern === undefined ? binaryText(scanner, start, '$binary', '$type') : JSON.stringify({ pattern, options });
}

/** The values of an object that has just these keys, in either order, each with a string. */
function twoStrings(
  scanner: Scanner,
  start: number,
  firstKey: string,
  secondKey: string,
): [string, string] | undefined {
  if (scanner.peek(start) !== OPEN_BRACE) return undefined;
  const members = new Map<string, string>();
  let count = 0;
  const end = forEachMember(scanner, start, (keyStart, keyEnd, valueStart) => {
    if (++count > 2 || scanner.peek(valueStart) !== QUOTE) return FAILED;
    const valueEnd = scanner.skipString(valueStart);
    members.set(scanner.string(keyStart, keyEnd), scanner.string(valueStart, valueEnd));
    return valueEnd;
  });
  const first = members.get(firstKey);
  const second = members.get(secondKey);
  return end === FAILED || first === undefined || second === undefined ? undefined : [first, second];
}

export const DIALECTS: Readonly<Record<'mongodb' | 'dynamodb', Dialect>> = {
  mongodb: new Map(
    Object.entries({
      $oid: text,
      $uuid: text,
      $symbol: text,
      $code: text,
      $numberInt: number,
      $numberLong: number,
      $numberDouble: number,
      $numberDecimal: number,
      $date: date,
      $binary: binary,
      $timestamp: object,
      $regularExpression: object,
      $dbPointer: object,
      $undefined: nothing,
    }),
  ),
  dynamodb: new Map(
    Object.entries({
      S: text,
      B: text,
      N: number,
      BOOL: startingWith(LETTER_T, LETTER_F),
      NULL: nothing,
      M: attributeMap,
      L: startingWith(OPEN_BRACKET),
      SS: startingWith(OPEN_BRACKET),
      BS: startingWith(OPEN_BRACKET),
      NS: numberSet,
    }),
  ),
};

/** Has the editor take the wrappers off a valid value, at any depth. Returns the value's end. */
export function withoutWrappers(dialect: Dialect, scanner: Scanner, valueStart: number, editor: Editor): number {
  function value(start: number): number {
    return (scanner.peek(start) === OPEN_BRACE ? wrapper(start) : undefined) ?? inside(start);
  }

  function inside(start: number): number {
    const byte = scanner.peek(start);
    if (byte === OPEN_BRACE) return forEachMember(scanner, start, (_keyStart, _keyEnd, member) => value(member));
    return byte === OPEN_BRACKET ? forEachElement(scanner, start, value) : scanner.skipValue(start, 0);
  }

  /** Undefined where the object is no wrapper. */
  function wrapper(start: number): number | undefined {
    const keyStart = scanner.skipSpace(start + 1);
    if (scanner.peek(keyStart) !== QUOTE) return undefined;
    const keyEnd = scanner.skipString(keyStart);
    const key = scanner.string(keyStart, keyEnd);
    const legacyEnd = dialect === DIALECTS.mongodb && LEGACY_KEYS.has(key) ? legacyWrapper(start) : undefined;
    if (legacyEnd !== undefined) return legacyEnd;
    const unwrap = dialect.get(key);
    if (unwrap === undefined) return undefined;
    const innerStart = scanner.skipColon(keyEnd);
    const innerEnd = scanner.skipValue(innerStart, ANY_DEPTH);
    const brace = scanner.skipSpace(innerEnd);
    if (scanner.peek(brace) !== CLOSE_BRACE) return undefined;

    const plain = unwrap(scanner, innerStart, innerEnd);
    if (plain === undefined) return undefined;
    if (plain === INNER) {
      editor.replace(start, innerStart, '');
      inside(innerStart);
      editor.replace(innerEnd, brace + 1, '');
    } else {
      editor.replace(start, brace + 1, plain);
    }
    return brace + 1;
  }

  function legacyWrapper(start: number): number | undefined {
    const plain = legacyText(scanner, start);
    if (plain === undefined) return undefined;
    const end = scanner.skipValue(start, ANY_DEPTH);
    editor.replace(start, end, plain);
    return end;
  }

  return value(valueStart);
}
