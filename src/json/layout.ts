/** JSON text laid out as Spark's writer, Jackson, lays it out. */
import { OPEN_BRACE, OPEN_BRACKET } from './bytes.ts';
import { Document } from './document.ts';

/** A string token. Jackson writes hexadecimal escapes in upper case. */
export function quoteString(text: string): string {
  const token = JSON.stringify(text);
  return token.includes('\\u') ? token.replace(/\\(?:u([\da-f]{4})|.)/g, upperCaseEscape) : token;
}

export function escapeNonAscii(json: string): string {
  return json.replace(
    /[\x80-\uffff]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}`,
  );
}

/** Compact JSON with each member of an object on its own line. Arrays stay on one. */
export function prettyPrint(json: string): string {
  const bytes = Buffer.from(json);
  return prettyValue(new Document().open(bytes, 0, bytes.length, json), '\n');
}

function prettyValue(document: Document, lineStart: string): string {
  const first = document.next;
  if (first !== OPEN_BRACE && first !== OPEN_BRACKET) return document.text(document.skip(), document.position);
  const inner = `${lineStart}  `;
  const items: string[] = [];
  for (let more = document.enter(); more; more = document.hasMore(first)) {
    if (first === OPEN_BRACKET) items.push(` ${prettyValue(document, lineStart)}`);
    else items.push(`${inner}${quoteString(document.key())} : ${prettyValue(document, inner)}`);
  }
  if (first === OPEN_BRACKET) return `[${items.join(',')} ]`;
  return items.length === 0 ? '{ }' : `{${items.join(',')}${lineStart}}`;
}

function upperCaseEscape(sequence: string, digits?: string): string {
  return digits === undefined ? sequence : `\\u${digits.toUpperCase()}`;
}
