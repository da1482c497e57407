export function isGlob(pattern: string): boolean {
  return pattern.includes('*') || pattern.includes('?');
}

/**
 * `*` stands for any text and `?` for one character. Only the last star is ever tried again, so the time is at most
 * the product of the two lengths; a regular expression could take exponential time on an event type made to suit.
 */
export function matchesGlob(pattern: string, text: string): boolean {
  const wanted = [...pattern];
  const given = [...text];
  let next = 0;
  let afterStar = -1;
  let starEnd = 0;
  for (let position = 0; position < given.length; ) {
    if (wanted[next] === '*') {
      afterStar = ++next;
      starEnd = position;
    } else if (wanted[next] === '?' || wanted[next] === given[position]) {
      next++;
      position++;
    } else if (afterStar >= 0) {
      next = afterStar;
      position = ++starEnd;
    } else {
      return false;
    }
  }
  return wanted.slice(next).every((character) => character === '*');
}
