/** Spark's `allow…` options, as a rewrite into strict JSON, so that the scanner need know nothing of them. */
import type { JsonOptions } from './options.ts';
import { NON_FINITE } from './scalars.ts';

/** Bytes are read as Latin-1, one character each, so whatever is not rewritten comes out as it went in. */
const TOKEN_START = /["'/]|[\w$@#*+.\x80-\xff-]+/g;
const STRING_STOP = /[^ !#-&(-[\]-\xff]/g;
const LINE_END = /[\r\n]/g;
const UNQUOTED_NAME = /^[\w$@#*+\x80-\xff-]+$/;
const LEADING_ZEROS = /^(-?)0+(?=\d)/;
const JSON_ESCAPES = '"\\/bfnrtu';
/** A string joined from millions of small pieces takes far more heap than its text, so it is moved out in chunks. */
const CHUNK_LENGTH = 65_536;
const WHITE_SPACE = ' \t\r\n';

/**
 * Rewrites what the options allow: comments, single quotes, bare names and the rest. `NaN` and the infinities become
 * strings, unless `nonFinite` is `bare`. Undefined when there was nothing to rewrite. Other faults are left in place,
 * so the result has yet to be scanned.
 */
export function toStrictJson(
  bytes: Buffer,
  start: number,
  end: number,
  options: JsonOptions,
  nonFinite: 'quoted' | 'bare' = 'quoted',
): Buffer | undefined {
  return new Rewriter(bytes.toString('latin1', start, end), options, nonFinite).rewrite();
}

class Rewriter {
  private readonly text: string;
  private readonly options: JsonOptions;
  private readonly nonFinite: 'quoted' | 'bare';
  private readonly chunks: Buffer[] = [];
  /** Output that is not in `chunks` yet. */
  private pending = '';
  /** The text before this position is in the output. */
  private copied = 0;

  constructor(text: string, options: JsonOptions, nonFinite: 'quoted' | 'bare') {
    this.text = text;
    this.options = options;
    this.nonFinite = nonFinite;
  }

  rewrite(): Buffer | undefined {
    let position = 0;
    for (;;) {
      TOKEN_START.lastIndex = position;
      const match = TOKEN_START.exec(this.text);
      if (match === null) break;
      position = this.token(match[0], match.index);
    }
    if (this.copied === 0) return undefined;
    const rest = Buffer.from(this.pending + this.text.slice(this.copied), 'latin1');
    return this.chunks.length === 0 ? rest : Buffer.concat([...this.chunks, rest]);
  }

  /** Returns the position to go on from: the end of the text after a fault that no option fixes. */
  private token(token: string, start: number): number {
    if (token === '"') return this.string(start);
    if (token === "'") return this.options.allowSingleQuotes ? this.string(start) : this.text.length;
    if (token !== '/') return this.word(token, start);
    const end = this.skipComment(start);
    if (end === start) return this.text.length;
    this.replace(start, end, ' ');
    return end;
  }

  private word(word: string, start: number): number {
    const { allowUnquotedFieldNames, allowNonNumericNumbers, allowNumericLeadingZeros } = this.options;
    const end = start + word.length;
    let replacement = word;
    if (this.isBeforeColon(end)) {
      if (allowUnquotedFieldNames && UNQUOTED_NAME.test(word)) replacement = `"${word}"`;
    } else if (allowNonNumericNumbers && NON_FINITE.has(word)) {
      const spelling = String(NON_FINITE.get(word));
      replacement = this.nonFinite === 'bare' ? spelling : `"${spelling}"`;
    } else if (allowNumericLeadingZeros) {
      replacement = word.replace(LEADING_ZEROS, '$1');
    }
    if (replacement !== word) this.replace(start, end, replacement);
    return end;
  }

  private string(start: number): number {
    const { text } = this;
    const quote = text[start];
    if (quote === "'") this.replace(start, start + 1, '"');
    STRING_STOP.lastIndex = start + 1;
    for (let stop = STRING_STOP.exec(text); stop !== null; stop = STRING_STOP.exec(text)) {
      const { 0: character, index } = stop;
      if (character === quote) {
        if (quote === "'") this.replace(index, index + 1, '"');
        return index + 1;
      }
      if (character === '\\') {
        this.escape(index);
        STRING_STOP.lastIndex = index + 2;
      } else if (character === '"' || (character < ' ' && this.options.allowUnquotedControlChars)) {
        this.replace(index, index + 1, escapeCharacter(character));
      }
    }
    return text.length;
  }

  private escape(start: number): void {
    const character = this.text.charAt(start + 1);
    if (JSON_ESCAPES.includes(character)) return;
    const { allowBackslashEscapingAnyCharacter, allowSingleQuotes } = this.options;
    if (allowBackslashEscapingAnyCharacter || (character === "'" && allowSingleQuotes)) {
      this.replace(start, start + 2, escapeCharacter(character));
    }
  }

  /** Returns `start` when no whole, allowed comment begins there. */
  private skipComment(start: number): number {
    const { text } = this;
    if (!this.options.allowComments) return start;
    if (text.startsWith('//', start)) {
      LINE_END.lastIndex = start;
      return LINE_END.exec(text)?.index ?? text.length;
    }
    const close = text.startsWith('/*', start) ? text.indexOf('*/', start + 2) : -1;
    return close === -1 ? start : close + 2;
  }

  private isBeforeColon(start: number): boolean {
    let position = start;
    while (position < this.text.length) {
      const next = WHITE_SPACE.includes(this.text[position]) ? position + 1 : this.skipComment(position);
      if (next === position) break;
      position = next;
    }
    return this.text[position] === ':';
  }

  private replace(start: number, end: number, replacement: string): void {
    this.pending += this.text.slice(this.copied, start) + replacement;
    this.copied = end;
    if (this.pending.length < CHUNK_LENGTH) return;
    this.chunks.push(Buffer.from(this.pending, 'latin1'));
    this.pending = '';
  }
}

function escapeCharacter(character: string): string {
  return JSON.stringify(character).slice(1, -1);
}
