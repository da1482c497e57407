/** Spark counts characters in code points, and JavaScript in UTF-16 units. For most text the two agree. */

const SURROGATE = /[\ud800-\udfff]/;

export function countCharacters(text: string): number {
  if (!SURROGATE.test(text)) return text.length;
  let count = 0;
  for (let offset = 0; offset < text.length; offset += widthAt(text, offset)) count++;
  return count;
}

/** The offset of the character at an index, or the text's length if it has no such character. */
export function offsetOfCharacter(text: string, index: number): number {
  let offset = 0;
  for (let count = 0; count < index && offset < text.length; count++) offset += widthAt(text, offset);
  return offset;
}

export function sliceCharacters(text: string, start: number, end: number): string {
  return text.slice(offsetOfCharacter(text, start), offsetOfCharacter(text, end));
}

export function widthAt(text: string, offset: number): number {
  return (text.codePointAt(offset) ?? 0) > 0xffff ? 2 : 1;
}
