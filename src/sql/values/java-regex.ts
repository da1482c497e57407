/** Spark's regular expressions are Java's. These are respelled for JavaScript, where the two differ. */
import { EvaluationError, shorten } from '../errors.ts';

const LEADING_FLAGS = /^\(\?([imsuU]+)\)/;
const PIECE = /\\Q.*?(?:\\E|$)|\\[pP](?:\{[^}]*\}|.)|\\x\{[^}]*\}|\\k<\w+>|\\.|\{\d+(?:,\d*)?\}|&&|./gsu;
/** What JavaScript lets a backslash precede, beside letters and digits. */
const SYNTAX = /[\^$\\.*+?()[\]{}|/]/;
const LINE_BREAK = String.raw`(?:\r\n|[\n\r\x85\u2028\u2029])`;
const END = '(?![^])';
const END_OF_TEXT = `(?=${LINE_BREAK}?${END})`;
const OUTSIDE_CLASSES: Record<string, string> = {
  '\\A': '(?<![^])',
  '\\z': END,
  '\\Z': END_OF_TEXT,
  '\\R': LINE_BREAK,
  '\\S': String.raw`[^ \t-\r]`,
  ']': '\\]',
  '}': '\\}',
};
/** Each as the inside of a character class. */
const CLASSES: Record<string, string> = {
  s: String.raw` \t-\r`,
  h: String.raw`\t\p{Zs}`,
  Alpha: 'a-zA-Z',
  Alnum: 'a-zA-Z0-9',
  ASCII: String.raw`\0-\x7f`,
  Blank: String.raw` \t`,
  Cntrl: String.raw`\0-\x1f\x7f`,
  Digit: '0-9',
  Graph: '!-~',
  Lower: 'a-z',
  Print: ' -~',
  Punct: String.raw`!-\/:-@\[-\x60\{-~`,
  Space: String.raw` \t-\r`,
  Upper: 'A-Z',
  XDigit: '0-9a-fA-F',
};

/** A global expression: use it with `matchAll`, `replace` or `search`, which keep no state in it. */
export function compileJavaRegex(pattern: string): RegExp {
  const [prefix = '', letters = ''] = LEADING_FLAGS.exec(pattern) ?? [];
  const flags = ['i', 'm', 's'].filter((flag) => letters.includes(flag)).join('');
  try {
    return new RegExp(translate(pattern.slice(prefix.length), flags.includes('m')), `gu${flags}`);
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    const cause = error.message.slice(error.message.lastIndexOf(': ') + 1).trim();
    throw new EvaluationError(`cannot use the regular expression ${shorten(pattern)}: ${cause.toLowerCase()}`);
  }
}

function translate(pattern: string, isMultiline: boolean): string {
  const pieces = pattern.match(PIECE) ?? [];
  let source = '';
  let classStart = -1;
  for (const [index, piece] of pieces.entries()) {
    if (classStart < 0) {
      if (piece === '[') classStart = index + (pieces[index + 1] === '^' ? 2 : 1);
      if (piece === '$' && !isMultiline) source += END_OF_TEXT;
      else source += OUTSIDE_CLASSES[piece] ?? translatePiece(piece, false);
    } else if (piece === '[' || piece === '&&') {
      throw new SyntaxError('classes within a character class are not supported');
    } else if (piece === ']' && index > classStart) {
      classStart = -1;
      source += piece;
    } else {
      // In Java, a dash beside a class such as \w is only a dash.
      const isDash = piece === '-' && [pieces[index - 1], pieces[index + 1]].some((next) => /^\\[dswhp]/i.test(next));
      source += isDash || piece === ']' ? literally(piece) : translatePiece(piece, true);
    }
  }
  return source;
}

function translatePiece(piece: string, inClass: boolean): string {
  if (!piece.startsWith('\\') || piece.length === 1) return piece;
  const letter = piece[1];
  if (letter === 'Q') return literally(piece.slice(2).replace(/\\E$/, ''));
  if (letter === 'x' && piece.length > 2) return `\\u${piece.slice(2)}`;
  if (letter === 'p' || letter === 'P') return translateProperty(piece, inClass);
  if (Object.hasOwn(CLASSES, letter)) return inClass ? CLASSES[letter] : `[${CLASSES[letter]}]`;
  return /[a-zA-Z0-9]/.test(letter) || SYNTAX.test(letter) ? piece : literally(piece.slice(1));
}

function translateProperty(piece: string, inClass: boolean): string {
  const name = piece.slice(2).replace(/[{}]/g, '');
  const isNegated = piece[1] === 'P';
  if (!Object.hasOwn(CLASSES, name))
    return `\\${piece[1]}{${name.replace(/^Is(?=(Alphabetic|[A-Z].?)$)/, '').replace(/^Is/, 'sc=')}}`;
  if (!inClass) return `[${isNegated ? '^' : ''}${CLASSES[name]}]`;
  if (isNegated) throw new SyntaxError(`${piece} within a character class is not supported`);
  return CLASSES[name];
}

function literally(text: string): string {
  return text.replace(/./gsu, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`);
}

/** Fills in Java's `$1` and `${name}`; a backslash makes the next character plain. */
export function expandReplacement(replacement: string, match: RegExpMatchArray): string {
  return replacement.replace(/\\(.?)|\$(?:\{(\w+)\}|(\d*))/gsu, (whole, plain?: string, name?: string, digits = '') => {
    if (plain) return plain;
    if (name !== undefined && match.groups !== undefined && name in match.groups) return match.groups[name] ?? '';
    // Java takes as many digits as still name a group.
    for (let length = digits.length; length > 0; length--) {
      const group = Number(digits.slice(0, length));
      if (group < match.length) return (match[group] ?? '') + digits.slice(length);
    }
    throw new EvaluationError(`${shorten(whole)} in the replacement names no group; write \\$ for a dollar sign`);
  });
}
