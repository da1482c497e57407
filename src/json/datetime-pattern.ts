/** The syntax of Spark's datetime patterns, such as `yyyy-MM-dd'T'HH:mm[:ss]`. */

export type PatternPart =
  | { readonly kind: 'literal'; readonly text: string }
  | { readonly kind: 'optional'; readonly parts: readonly PatternPart[] }
  | PatternField;

/** A run of one letter, such as `MMM`. */
export interface PatternField {
  readonly kind: 'field';
  readonly letter: string;
  readonly count: number;
}

/** A datetime pattern that Spark would refuse. */
export class PatternError extends Error {
  override name = 'PatternError';
}

/** How many times each letter may repeat. */
const COUNTS: Readonly<Record<string, readonly number[]>> = {
  G: [1, 2, 3, 4],
  y: [1, 2, 3, 4, 5, 6],
  Q: [1, 2, 3, 4],
  q: [1, 2, 3, 4],
  M: [1, 2, 3, 4],
  L: [1, 2, 3, 4],
  D: [1, 2, 3],
  d: [1, 2],
  E: [1, 2, 3, 4],
  F: [1],
  a: [1],
  H: [1, 2],
  h: [1, 2],
  K: [1, 2],
  k: [1, 2],
  m: [1, 2],
  s: [1, 2],
  S: [1, 2, 3, 4, 5, 6, 7, 8, 9],
  V: [2],
  z: [1, 2, 3, 4],
  O: [1, 4],
  X: [1, 2, 3, 4, 5],
  x: [1, 2, 3, 4, 5],
  Z: [1, 2, 3, 4, 5],
};
const WRITE_ONLY_LETTERS = 'EFQq';
const MAX_PATTERN_LENGTH = 1000;
const TOKEN = /([A-Za-z])\1*|'((?:[^']|'')*)'|./gs;

export function parsePattern(pattern: string, use: 'read' | 'write'): PatternPart[] {
  const refuse = (cause: string) =>
    new PatternError(`in the pattern ${JSON.stringify(pattern.slice(0, 80))}, ${cause}`);
  if (pattern.length > MAX_PATTERN_LENGTH) throw refuse(`there are more than ${MAX_PATTERN_LENGTH} characters`);
  const sections: PatternPart[][] = [[]];
  for (const [token, letter, quoted] of pattern.matchAll(TOKEN)) {
    const parts = sections[sections.length - 1];
    if (letter !== undefined) {
      const problem = checkField(letter, token.length, use);
      if (problem !== undefined) throw refuse(problem);
      parts.push({ kind: 'field', letter, count: token.length });
    } else if (quoted !== undefined) {
      parts.push({ kind: 'literal', text: quoted === '' ? "'" : quoted.replaceAll("''", "'") });
    } else if (token === '[') {
      const inner: PatternPart[] = [];
      parts.push({ kind: 'optional', parts: inner });
      sections.push(inner);
    } else if (token === ']') {
      sections.pop();
      if (sections.length === 0) throw refuse('a ] has no [ before it');
    } else if (token === "'") {
      throw refuse("a quote is never closed; write '' for a quote itself");
    } else if ('{}#'.includes(token)) {
      throw refuse(`${token} is reserved; put it in quotes: '${token}'`);
    } else {
      parts.push({ kind: 'literal', text: token });
    }
  }
  return sections[0];
}

/** Whether the pattern has an era, which makes `y` count from 1 on both sides of it. */
export function hasEra(parts: readonly PatternPart[]): boolean {
  return parts.some((part) => {
    if (part.kind === 'optional') return hasEra(part.parts);
    return part.kind === 'field' && part.letter === 'G';
  });
}

function checkField(letter: string, count: number, use: 'read' | 'write'): string | undefined {
  const counts = COUNTS[letter];
  if (letter === 'Y' || letter === 'u') return `${letter} is not supported; write y for the year`;
  if (counts === undefined) return `${letter} is not a pattern letter; put text in quotes: '${letter}'`;
  if (use === 'read' && WRITE_ONLY_LETTERS.includes(letter)) return `${letter} can be written but not read`;
  if (counts.includes(count)) return undefined;
  return `${letter.repeat(count)} is not valid; write ${counts.map((each) => letter.repeat(each)).join(' or ')}`;
}
