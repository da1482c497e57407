import { MAX_NESTING } from '../schema/errors.ts';
import { type Path, parsePath } from '../schema/path.ts';
import { CLOSE_BRACE, CLOSE_BRACKET, OPEN_BRACE, OPEN_BRACKET } from './bytes.ts';
import { FAILED, Scanner } from './scanner.ts';

/** The bytes of one JSON value. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** Past a byte-order mark and white space. */
export function startOfValue(scanner: Scanner): number {
  return scanner.skipSpace(scanner.text(0, 3) === '\ufeff' ? 3 : 0);
}

/** The span of a text's one value, if the text is JSON. */
export function rootOf(scanner: Scanner): Span | undefined {
  const start = startOfValue(scanner);
  const end = scanner.skipValue(start, MAX_NESTING);
  return end === FAILED || scanner.expectEnd(end) === FAILED ? undefined : { start, end };
}

/** The members of an object or the elements of an array, which has been checked. A scalar has none. */
export function* childrenOf(scanner: Scanner, parent: Span): Generator<[key: string | number, value: Span]> {
  const opening = scanner.peek(parent.start);
  if (opening !== OPEN_BRACE && opening !== OPEN_BRACKET) return;
  let start = scanner.skipSpace(parent.start + 1);
  if (scanner.peek(start) === CLOSE_BRACE || scanner.peek(start) === CLOSE_BRACKET) return;
  for (let index = 0; start < parent.end; index++) {
    let key: string | number = index;
    if (opening === OPEN_BRACE) {
      const keyEnd = scanner.skipKey(start);
      key = scanner.string(start, keyEnd);
      start = scanner.skipColon(keyEnd);
    }
    const end = scanner.skipValue(start, MAX_NESTING);
    yield [key, { start, end }];
    start = scanner.skipSpace(scanner.skipSpace(end) + 1);
  }
}

/** The value at a path or, where it is missing, the deepest one on the way there. Of two equal keys, the last. */
export function locatePath(bytes: Buffer, text: string): Span | undefined {
  const scanner = new Scanner().reset(bytes);
  let found = rootOf(scanner);
  for (const segment of readablePath(text)) {
    if (found === undefined) return undefined;
    const child = [...childrenOf(scanner, found)].findLast(([key]) => key === segment)?.[1];
    if (child === undefined) return { start: found.start, end: found.start + 1 };
    found = child;
  }
  return found;
}

function readablePath(text: string): Path {
  try {
    return parsePath(text);
  } catch {
    // A failure's path is cut short where it is long. The whole record then stands for it.
    return [];
  }
}
