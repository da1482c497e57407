import { CLOSE_BRACE, COMMA, LETTER_N, OPEN_BRACE, QUOTE } from '../../json/bytes.ts';
import { FAILED, Scanner } from '../../json/scanner.ts';
import type { Wrapping } from './batch.ts';
import { SCAN_DEPTH } from './layout.ts';

interface Member {
  readonly name: string;
  readonly start: number;
  readonly end: number;
}

const NAMES = new Set(['key', 'headers', 'value', 'valueBase64']);
const scanner = new Scanner();

/**
 * Reads `{"key":…, "headers":{…}, "value":…}`. A string stands for its content, null for null, and any other value for
 * its own bytes. Undefined where the text has another key, has no value or is not JSON: it is then a plain record.
 */
export function readWrapping(bytes: Buffer, start: number, end: number): Wrapping | undefined {
  scanner.reset(bytes, end);
  if (scanner.skipDocument(start, SCAN_DEPTH) === FAILED) return undefined;
  const members = membersOf(scanner.skipSpace(start)) ?? [];
  const byName = new Map(members.map((member) => [member.name, member]));
  if (byName.size < members.length || members.some(({ name }) => !NAMES.has(name))) return undefined;
  if (byName.has('value') === byName.has('valueBase64')) return undefined;
  const headerList = byName.get('headers');
  const headers = headerList === undefined || bytes[headerList.start] === LETTER_N ? [] : membersOf(headerList.start);
  const value = byName.has('value') ? contentOf(byName.get('value')) : fromBase64(contentOf(byName.get('valueBase64')));
  if (headers === undefined || value === undefined) return undefined;
  return {
    key: contentOf(byName.get('key')),
    headers: headers.map((header) => [header.name, contentOf(header)]),
    value,
  };
}

/** Of a checked value. Undefined where it is not an object. */
function membersOf(start: number): Member[] | undefined {
  if (scanner.peek(start) !== OPEN_BRACE) return undefined;
  const members: Member[] = [];
  let position = scanner.skipSpace(start + 1);
  while (scanner.peek(position) !== CLOSE_BRACE) {
    const keyEnd = scanner.skipString(position);
    const valueStart = scanner.skipColon(keyEnd);
    const valueEnd = scanner.skipValue(valueStart, SCAN_DEPTH);
    members.push({ name: scanner.string(position, keyEnd), start: valueStart, end: valueEnd });
    position = scanner.skipSpace(valueEnd);
    if (scanner.peek(position) === COMMA) position = scanner.skipSpace(position + 1);
  }
  return members;
}

function contentOf(member: Member | undefined): Buffer | null {
  if (member === undefined || scanner.peek(member.start) === LETTER_N) return null;
  const { start, end } = member;
  return scanner.peek(start) === QUOTE ? Buffer.from(scanner.string(start, end)) : scanner.bytes.subarray(start, end);
}

/** Node skips what is not base64, which would lose it. */
function fromBase64(content: Buffer | null): Buffer | undefined {
  const text = content?.toString('latin1');
  return text === undefined || /[^\w+/=-]/.test(text) ? undefined : Buffer.from(text, 'base64');
}
