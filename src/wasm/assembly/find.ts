/** AssemblyScript. Finds a record's type, where only plain strings and whole numbers come before it. */
import { NOTES, UNSURE } from '../layout';
import { byteAt, COLON, COMMA, isDigit, QUOTE, skipSpace, ZERO } from './bytes';
import { skipAsciiString } from './strings';

/**
 * Notes the string that is the first value of a key, in the object at `start`. Gives 1, or UNSURE.
 * The key, `"name":`, comes as four words and its length.
 */
export function findString(start: usize, end: usize, a: i32, b: i32, c: i32, d: i32, keyLength: i32): i32 {
  const key = i32x4(a, b, c, d);
  const following = v128.load(end);
  v128.store(end, i8x16.splat(0));
  let at = skipSpace(start + 1);
  while (at !== 0 && ctz(i8x16.bitmask(i8x16.ne(v128.load(at), key))) < keyLength) at = skipMember(at);
  const valueStart: usize = at === 0 ? 0 : skipSpace(at + keyLength);
  const valueEnd: usize = at === 0 ? 0 : skipAsciiString(valueStart);
  v128.store(end, following);
  store<usize>(NOTES, valueStart);
  store<usize>(NOTES, valueEnd, 4);
  return valueEnd === 0 ? UNSURE : 1;
}

/** Gives where the next starts. */
function skipMember(start: usize): usize {
  const keyEnd = skipAsciiString(start);
  if (keyEnd === 0 || byteAt(keyEnd) !== COLON) return 0;
  const value = skipSpace(keyEnd + 1);
  const end = byteAt(value) === QUOTE ? skipAsciiString(value) : skipWholeNumber(value);
  return end !== 0 && byteAt(end) === COMMA ? skipSpace(end + 1) : 0;
}

function skipWholeNumber(start: usize): usize {
  let at = start;
  while (isDigit(byteAt(at))) at++;
  return at === start || (byteAt(start) === ZERO && at > start + 1) ? 0 : at;
}
