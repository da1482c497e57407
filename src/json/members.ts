/** Steps through JSON that has been checked. A visitor returns the end of the value, or FAILED to stop. */
import { CLOSE_BRACE, CLOSE_BRACKET, COMMA } from './bytes.ts';
import { FAILED, type Scanner } from './scanner.ts';

/** Returns the position after the object. */
export function forEachMember(
  scanner: Scanner,
  objectStart: number,
  visit: (keyStart: number, keyEnd: number, valueStart: number) => number,
): number {
  return forEachItem(scanner, objectStart, CLOSE_BRACE, (keyStart) => {
    const keyEnd = scanner.skipString(keyStart);
    return visit(keyStart, keyEnd, scanner.skipColon(keyEnd));
  });
}

/** Returns the position after the array. */
export function forEachElement(scanner: Scanner, arrayStart: number, visit: (valueStart: number) => number): number {
  return forEachItem(scanner, arrayStart, CLOSE_BRACKET, visit);
}

function forEachItem(scanner: Scanner, start: number, closer: number, visit: (itemStart: number) => number): number {
  let position = scanner.skipSpace(start + 1);
  while (scanner.peek(position) !== closer) {
    position = visit(position);
    if (position === FAILED) return FAILED;
    position = scanner.skipSpace(position);
    if (scanner.peek(position) === COMMA) position = scanner.skipSpace(position + 1);
  }
  return position + 1;
}
