import {
  BACKSLASH,
  CLOSE_BRACE,
  CLOSE_BRACKET,
  COMMA,
  LETTER_N,
  OPEN_BRACE,
  OPEN_BRACKET,
  QUOTE,
  SPACE,
} from '../../../json/bytes.ts';
import { Document, encodeJsonText } from '../../../json/document.ts';
import { toStrictJson } from '../../../json/lenient.ts';
import { resolveOptions } from '../../../json/options.ts';
import { FAILED, Scanner } from '../../../json/scanner.ts';
import { MAX_NESTING } from '../../../schema/errors.ts';
import { Editor, type Slice } from '../splice.ts';
import type { Hasher } from './hmac.ts';
import { seemsToHaveKey } from './mentions.ts';
import type { RuleSet } from './rules.ts';

/** `refused`: a rule says so, or a string holds broken JSON in which a rule's field seems to stand. */
export type Redacted =
  | { readonly kind: 'unchanged' | 'malformed' }
  | { readonly kind: 'changed'; readonly text: Slice }
  | { readonly kind: 'refused'; readonly keys: readonly string[] };

const UNCHANGED: Redacted = { kind: 'unchanged' };
const MALFORMED: Redacted = { kind: 'malformed' };
/** JSON in a string in JSON in a string... Each level is read anew, so their number bounds the work. */
const MAX_STRING_LEVELS = 8;
const FIRST_BYTE_OF_BOM = 0xef;
const STARTS_LIKE_JSON = /^\s*[{["]/;
/** Whoever reads a string later may be as lenient as Spark can be. */
const MOST_LENIENT = resolveOptions({
  allowComments: true,
  allowUnquotedFieldNames: true,
  allowNumericLeadingZeros: true,
  allowBackslashEscapingAnyCharacter: true,
  allowUnquotedControlChars: true,
});

/** Applies rules to JSON text while it checks the syntax. Every member is seen, so a key may come twice. */
export class Redactor {
  private readonly hash: Hasher;
  private readonly level: number;
  private readonly scanner: Scanner;
  private readonly editor = new Editor();
  /** For the JSON inside strings. */
  private inner: Redactor | undefined;
  private isChanged = false;
  /** The keys that lead to a refusal. */
  private refusedAt: string[] | undefined;

  constructor(hash: Hasher, level = 0) {
    this.hash = hash;
    this.level = level;
    // In a string, a bare NaN can stay as it is.
    this.scanner = level === 0 ? new Scanner() : Object.assign(new Document(), { nonFinite: true });
  }

  /** A changed text is good until the next call, and cannot be that call's input. */
  redact(text: Slice, rules: RuleSet, depth = MAX_NESTING): Redacted {
    const scanner = this.scanner.reset(text.bytes, text.end);
    this.isChanged = false;
    this.refusedAt = undefined;
    this.editor.begin(text);
    const end = this.value(scanner.skipSpace(text.start), rules, depth);
    if (this.refusedAt !== undefined) return { kind: 'refused', keys: this.refusedAt };
    if (end === FAILED || scanner.expectEnd(end) === FAILED) return MALFORMED;
    return this.isChanged ? { kind: 'changed', text: this.editor.finish() } : UNCHANGED;
  }

  /** @param positions the start and the end of each string, with its quotes. None has an escape. */
  hashStrings(text: Slice, positions: readonly number[]): Slice {
    const { editor } = this;
    editor.begin(text);
    for (let index = 0; index < positions.length; index += 2) {
      const content = { bytes: text.bytes, start: positions[index] + 1, end: positions[index + 1] - 1 };
      editor.replaceWithBytes(positions[index], positions[index + 1], this.hash(content));
    }
    return editor.finish();
  }

  private value(start: number, rules: RuleSet, depth: number): number {
    const byte = this.scanner.peek(start);
    if (rules.isEmpty) return this.scanner.skipValue(start, depth);
    if (byte === QUOTE) return this.string(start, rules, depth);
    if (byte !== OPEN_BRACE && byte !== OPEN_BRACKET) return this.scanner.skipValue(start, depth);
    return depth <= 0 ? FAILED : this.items(start, rules, depth - 1);
  }

  /** The members of an object, or the elements of an array. */
  private items(start: number, rules: RuleSet, depth: number): number {
    const { scanner } = this;
    const isObject = scanner.peek(start) === OPEN_BRACE;
    const closer = isObject ? CLOSE_BRACE : CLOSE_BRACKET;
    let position = scanner.skipSpace(start + 1);
    if (scanner.peek(position) === closer) return position + 1;
    for (;;) {
      position = isObject ? this.member(position, rules, depth) : this.value(position, rules, depth);
      if (position === FAILED) return FAILED;
      position = scanner.skipSpace(position);
      const byte = scanner.peek(position);
      if (byte !== COMMA) return byte === closer ? position + 1 : FAILED;
      position = scanner.skipSpace(position + 1);
    }
  }

  private member(keyStart: number, above: RuleSet, depth: number): number {
    const { scanner } = this;
    const keyEnd = scanner.skipKey(keyStart);
    const start = keyEnd === FAILED ? FAILED : scanner.skipColon(keyEnd);
    if (start === FAILED) return FAILED;
    const rules = above.underKey(scanner, keyStart, keyEnd);
    const end = rules.action === undefined ? this.value(start, rules, depth) : this.act(keyStart, start, rules, depth);
    this.refusedAt?.unshift(scanner.string(keyStart, keyEnd));
    return end;
  }

  private act(keyStart: number, start: number, { action }: RuleSet, depth: number): number {
    const { scanner, editor } = this;
    const end = scanner.skipValue(start, depth);
    if (end === FAILED) return FAILED;
    const isNull = scanner.peek(start) === LETTER_N;
    if (action === 'hash' && isNull) return end;
    if (action === 'refuse' && !isNull) return this.refuse([]);
    if (action === 'hash') editor.replaceWithBytes(start, end, this.hash(this.contentOf(start, end)));
    else editor.removeMember(keyStart, end);
    this.isChanged = true;
    return end;
  }

  /** Of the value that the scanner has just read: a string's content, or any other value's text. */
  private contentOf(start: number, end: number): Slice {
    const { bytes, escaped } = this.scanner;
    if (bytes[start] !== QUOTE) return { bytes, start, end };
    return escaped ? sliceOf(Buffer.from(this.scanner.string(start, end))) : { bytes, start: start + 1, end: end - 1 };
  }

  private string(start: number, rules: RuleSet, depth: number): number {
    const { scanner } = this;
    const end = scanner.skipString(start);
    if (end === FAILED || !mayStartJson(scanner.bytes[start + 1])) return end;
    const content = scanner.string(start, end);
    if (!STARTS_LIKE_JSON.test(content)) return end;
    if (this.level === MAX_STRING_LEVELS) return this.refuse([]);

    const result = this.redactContent(content, rules, depth);
    if (result.kind === 'refused') return this.refuse(result.keys);
    if (result.kind === 'malformed' && seemsToHaveKey(content, rules)) return this.refuse([]);
    if (result.kind === 'changed') {
      this.editor.replace(start, end, JSON.stringify(textOf(result.text)));
      this.isChanged = true;
    }
    return end;
  }

  /** It may nest as deep as it could in the string's place, which bounds the call stack. */
  private redactContent(content: string, rules: RuleSet, depth: number): Redacted {
    this.inner ??= new Redactor(this.hash, this.level + 1);
    const bytes = encodeJsonText(content.replace(/^\uFEFF/, ''));
    const result = this.inner.redact(sliceOf(bytes), rules, depth);
    const strict = result.kind === 'malformed' ? toStrictJson(bytes, 0, bytes.length, MOST_LENIENT, 'bare') : undefined;
    return strict === undefined ? result : this.inner.redact(sliceOf(strict), rules, depth);
  }

  private refuse(keys: readonly string[]): number {
    this.refusedAt = [...keys];
    return FAILED;
  }
}

function mayStartJson(byte: number): boolean {
  return (
    byte === OPEN_BRACE || byte === OPEN_BRACKET || byte === BACKSLASH || byte === SPACE || byte === FIRST_BYTE_OF_BOM
  );
}

export function sliceOf(bytes: Buffer): Slice {
  return { bytes, start: 0, end: bytes.length };
}

export function textOf({ bytes, start, end }: Slice): string {
  return bytes.toString('utf8', start, end);
}
