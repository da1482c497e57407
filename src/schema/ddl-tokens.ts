import { SchemaSyntaxError } from './errors.ts';

export interface Token {
  readonly kind: 'word' | 'quotedName' | 'string' | 'symbol' | 'end';
  /** With quotes and escapes removed. */
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

const SPACE_OR_LINE_COMMENT = /\s+|--[^\r\n]*/y;
const COMMENT_MARK = /\/\*|\*\//g;
/** Finds a word's end rather than match the word, which for millions of letters would overflow the matcher's stack. */
const WORD_END = /[^\p{L}\p{M}\p{N}_]/gu;
const RAW_STRING = /r(?:'[^']*'|"[^"]*")/iy;
const ESCAPE = /\\(?:u([\da-fA-F]{4})|U(00(?:0[\da-fA-F]|10)[\da-fA-F]{4})|([01][0-7]{2})|(.))/gs;
/** Spark keeps the backslash before `%` and `_`, for the sake of LIKE. */
const ESCAPED_LETTERS = new Map(
  Object.entries({ 0: '\0', b: '\b', n: '\n', r: '\r', t: '\t', Z: '\x1a', '%': '\\%', _: '\\_' }),
);

/** The first token of DDL text at or after `from`. */
export function readToken(text: string, from: number): Token {
  const start = skipSpaceAndComments(text, from);
  if (start === text.length) return { kind: 'end', text: '', start, end: start };
  const first = text[start];
  if (first === '`' || first === "'" || first === '"') return readQuoted(text, start);
  RAW_STRING.lastIndex = start;
  const raw = RAW_STRING.exec(text)?.[0];
  if (raw !== undefined) return { kind: 'string', text: raw.slice(2, -1), start, end: start + raw.length };
  WORD_END.lastIndex = start;
  const end = WORD_END.exec(text)?.index ?? text.length;
  if (end > start) return { kind: 'word', text: text.slice(start, end), start, end };
  const [symbol] = text.slice(start, start + 2);
  return { kind: 'symbol', text: symbol, start, end: start + symbol.length };
}

function skipSpaceAndComments(text: string, from: number): number {
  let position = from;
  for (;;) {
    SPACE_OR_LINE_COMMENT.lastIndex = position;
    if (SPACE_OR_LINE_COMMENT.test(text)) position = SPACE_OR_LINE_COMMENT.lastIndex;
    else if (text.startsWith('/*', position)) position = skipBlockComment(text, position);
    else return position;
  }
}

/** Block comments nest in Spark SQL. */
function skipBlockComment(text: string, start: number): number {
  COMMENT_MARK.lastIndex = start;
  let open = 0;
  do {
    const mark = COMMENT_MARK.exec(text);
    if (mark === null) throw new SchemaSyntaxError('this comment is never closed; end it with */', start, 2);
    open += mark[0] === '/*' ? 1 : -1;
  } while (open > 0);
  return COMMENT_MARK.lastIndex;
}

function readQuoted(text: string, start: number): Token {
  const quote = text[start];
  const isName = quote === '`';
  let content = '';
  for (let position = start + 1; position < text.length; position++) {
    const character = text[position];
    if (character === quote && text[position + 1] !== quote) {
      const end = position + 1;
      if (isName) return { kind: 'quotedName', text: content, start, end };
      return { kind: 'string', text: content.replace(ESCAPE, resolveEscape), start, end };
    }
    content += character;
    if (character === quote) position++;
    else if (character === '\\' && !isName) content += text.charAt(++position);
  }
  throw new SchemaSyntaxError(`this ${isName ? 'name' : 'string'} is never closed; end it with ${quote}`, start);
}

function resolveEscape(_escape: string, short?: string, long?: string, octal?: string, letter = ''): string {
  const hexadecimal = short ?? long;
  if (hexadecimal !== undefined) return String.fromCodePoint(Number.parseInt(hexadecimal, 16));
  if (octal !== undefined) return String.fromCharCode(Number.parseInt(octal, 8));
  return ESCAPED_LETTERS.get(letter) ?? letter;
}
