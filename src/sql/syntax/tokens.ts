import { CompileError, type Span } from '../errors.ts';

export interface Token extends Span {
  /** A `name` is back-quoted, and so never a keyword. */
  readonly kind: 'word' | 'name' | 'string' | 'number' | 'symbol' | 'end';
  /** Without quotes and escapes. */
  readonly text: string;
  /** What the grammar matches: a symbol, or a word in upper case. Empty for the other kinds. */
  readonly key: string;
}

const SPACE = /\s+|--[^\n]*|\/\*[\s\S]*?\*\//y;
const PATTERNS = [
  ['number', /(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?(?:bd|[lsydf])?(?![\p{L}\p{N}_])/iuy],
  ['word', /[\p{L}\p{N}_][\p{L}\p{M}\p{N}_]*/uy],
  ['symbol', /<=>|>>>|<<|>>|<>|<=|>=|==|!=|!<|!>|\|\||->|::|[-+*/%=<>()[\],.:&|^~!]/y],
] as const;
const ESCAPE = /\\(?:u[\da-fA-F]{4}|U00(?:0[\da-fA-F]|10)[\da-fA-F]{4}|[01][0-7]{2}|[\s\S])/y;
// \% and \_ keep their backslash, for LIKE.
const ESCAPED: Record<string, string> = {
  0: '\0',
  b: '\b',
  n: '\n',
  r: '\r',
  t: '\t',
  Z: '\x1a',
  '%': '\\%',
  _: '\\_',
};

/** A cursor over the tokens of one expression. */
export class Tokens {
  readonly source: string;
  private readonly tokens: Token[] = [];
  private index = 0;

  constructor(source: string) {
    this.source = source;
    let position = 0;
    while (position < source.length) {
      const space = matchAt(SPACE, source, position);
      if (space !== undefined) {
        position += space.length;
        continue;
      }
      const token = readToken(source, position);
      this.tokens.push(token);
      position = token.end;
    }
    this.tokens.push({ kind: 'end', text: '', key: '', start: position, end: position });
  }

  peek(ahead = 0): Token {
    return this.tokens[Math.min(this.index + ahead, this.tokens.length - 1)];
  }

  next(): Token {
    const token = this.peek();
    if (token.kind !== 'end') this.index++;
    return token;
  }

  /** Takes the next tokens if they are these keywords or symbols. */
  take(...keys: string[]): boolean {
    if (!keys.every((key, ahead) => this.peek(ahead).key === key)) return false;
    this.index += keys.length;
    return true;
  }

  expect(key: string): void {
    if (!this.take(key)) throw this.unexpected(key);
  }

  isName(ahead = 0): boolean {
    const { kind } = this.peek(ahead);
    return kind === 'word' || kind === 'name';
  }

  name(): Token {
    if (!this.isName()) throw this.unexpected('a name');
    return this.next();
  }

  /** Items separated by commas, up to and including a closing parenthesis. */
  list<T>(item: () => T): T[] {
    const items = [item()];
    while (this.take(',')) items.push(item());
    this.expect(')');
    return items;
  }

  /** From the start of something to the end of the last token taken. */
  spanFrom({ start }: Span): Span {
    return { start, end: this.tokens[this.index - 1].end };
  }

  unexpected(expected: string): CompileError {
    const token = this.peek();
    const found = token.kind === 'end' ? 'the end of the expression' : this.source.slice(token.start, token.end);
    return new CompileError(`expected ${expected}, found ${found}`, token);
  }
}

function matchAt(pattern: RegExp, source: string, position: number): string | undefined {
  pattern.lastIndex = position;
  return pattern.exec(source)?.[0];
}

function readToken(source: string, start: number): Token {
  const first = source[start];
  if (`'"\``.includes(first)) return readQuoted(source, start, start);
  if (/^r['"]/i.test(source.slice(start, start + 2))) return readQuoted(source, start, start + 1);
  if (source.startsWith('/*', start)) {
    throw new CompileError('this comment is never closed; end it with */', { start, end: source.length });
  }
  for (const [kind, pattern] of PATTERNS) {
    const text = matchAt(pattern, source, start);
    if (text === undefined) continue;
    return { kind, text, key: kind === 'number' ? '' : text.toUpperCase(), start, end: start + text.length };
  }
  const character = String.fromCodePoint(source.codePointAt(start) as number);
  throw new CompileError(
    `unexpected character ${JSON.stringify(character)}; put text in 'quotes' and unusual names in \`back quotes\``,
    { start, end: start + character.length },
  );
}

/** `open` is past `start` for a raw string, r'...'. */
function readQuoted(source: string, start: number, open: number): Token {
  const quote = source[open];
  const kind = quote === '`' ? 'name' : 'string';
  const raw = open > start;
  let text = '';
  let position = open + 1;
  while (position < source.length) {
    const escaped = kind === 'string' && !raw ? matchAt(ESCAPE, source, position) : undefined;
    if (escaped !== undefined) {
      text += decodeEscape(escaped.slice(1));
      position += escaped.length;
    } else if (source[position] !== quote) {
      text += source[position++];
    } else if (!raw && source[position + 1] === quote) {
      text += quote;
      position += 2;
    } else {
      return { kind, text, key: '', start, end: position + 1 };
    }
  }
  throw new CompileError(`this ${kind} is never closed; end it with ${quote}`, { start, end: source.length });
}

function decodeEscape(body: string): string {
  if (body.length === 1) return ESCAPED[body] ?? body;
  if (body.length === 3) return String.fromCharCode(Number.parseInt(body, 8));
  return String.fromCodePoint(Number.parseInt(body.slice(1), 16));
}
