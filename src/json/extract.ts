/** Values taken out of JSON text with no schema. */
import { OPEN_BRACE, OPEN_BRACKET, QUOTE } from './bytes.ts';
import { sameNumber } from './decimal.ts';
import { type Document, type JsonText, openDocument } from './document.ts';
import { formatDouble } from './floats.ts';
import { quoteString } from './layout.ts';
import { resolveOptions } from './options.ts';

const EVERY_ELEMENT = Symbol('[*]');
type PathStep = string | number | typeof EVERY_ELEMENT;

/** How a match is written: `raw` takes the quotes off a string, and `flat` the brackets off arrays. */
type Style = 'raw' | 'quoted' | 'flat';

/** These functions take no options in Spark, and are lenient in just two ways. */
const OPTIONS = resolveOptions({ allowUnquotedControlChars: true, allowNonNumericNumbers: false });
const PATH_STEP = /\s*\['\s*(?<quoted>[^'\s][^']*)'\]|\.\s*(?<plain>[^.[\s][^.[]*)|\[(?:\*|\s*(?<index>\d+))\]/y;

/**
 * Spark's `get_json_object`. A path is `$` followed by `.name`, `['name']`, `[0]` and `[*]`. A string comes without its
 * quotes, and any other value as JSON. Null when nothing matches, or the text or the path is malformed.
 *
 * @example
 * getJsonObject('{"items":[{"qty":1},{"qty":2}]}', '$.items[*].qty'); // '[1,2]'
 */
export function getJsonObject(text: JsonText | null | undefined, path: string | null | undefined): string | null {
  const steps = typeof path === 'string' ? parseJsonPath(path) : undefined;
  const document = steps && open(text);
  if (steps === undefined || document === undefined) return null;
  const output: string[] = [];
  return collect(document, steps, 'raw', output) ? output.join(',') : null;
}

/**
 * Spark's `json_tuple`: the values of an object's keys, each as `getJsonObject` gives it.
 *
 * @example
 * jsonTuple('{"id":7,"tags":["a"]}', 'id', 'tags', 'note'); // ['7', '["a"]', null]
 */
export function jsonTuple(text: JsonText | null | undefined, ...keys: (string | null)[]): (string | null)[] {
  const found = new Map<string | null, string | null>(keys.map((key) => [key, null]));
  const document = open(text);
  if (document?.next === OPEN_BRACE) {
    for (let more = document.enter(); more; more = document.hasMore(OPEN_BRACE)) {
      const key = document.key();
      if (!found.has(key)) document.skip();
      else if (!document.skipNull()) found.set(key, copyRaw(document));
    }
  }
  return keys.map((key) => found.get(key) ?? null);
}

function open(text: JsonText | null | undefined): Document | undefined {
  if (text === null || text === undefined) return undefined;
  const document = openDocument(text, OPTIONS);
  return typeof document === 'string' || document.isBlank ? undefined : document;
}

function parseJsonPath(path: string): PathStep[] | undefined {
  if (!path.startsWith('$')) return undefined;
  const steps: PathStep[] = [];
  for (let position = 1; position < path.length; position = PATH_STEP.lastIndex) {
    PATH_STEP.lastIndex = position;
    const groups = PATH_STEP.exec(path)?.groups;
    // Spark parses `.*` and `['*']`, but they never match.
    if (groups === undefined || groups.quoted === '*' || groups.plain?.startsWith('*')) return undefined;
    steps.push(groups.quoted ?? groups.plain ?? (groups.index === undefined ? EVERY_ELEMENT : Number(groups.index)));
  }
  return steps;
}

/** Moves past the value at the cursor, adding what `steps` select in it to `output`. True when something matched. */
function collect(document: Document, steps: readonly PathStep[], style: Style, output: string[]): boolean {
  const [step, ...rest] = steps;
  const first = document.next;
  if (step === undefined) {
    if (style === 'flat' && first === OPEN_BRACKET) return collectEach(document, rest, style, output) > 0;
    output.push(style === 'raw' ? copyRaw(document) : copy(document));
    return true;
  }
  if (first !== (typeof step === 'string' ? OPEN_BRACE : OPEN_BRACKET)) {
    document.skip();
    return false;
  }
  if (step === EVERY_ELEMENT) return collectWildcard(document, rest, style, output);
  const nextStyle = typeof step === 'number' && rest[0] === EVERY_ELEMENT ? 'quoted' : style;
  let matched = false;
  let index = 0;
  for (let more = document.enter(); more; more = document.hasMore(first)) {
    const here = first === OPEN_BRACE ? document.key() : index++;
    if (matched || here !== step) document.skip();
    else if (first === OPEN_BRACKET || !document.skipNull()) matched = collect(document, rest, nextStyle, output);
  }
  return matched;
}

/** Spark keeps two habits of Hive: `[*][*]` flattens, and the outermost `[*]` does not bracket a single match. */
function collectWildcard(document: Document, rest: readonly PathStep[], style: Style, output: string[]): boolean {
  const flattens = rest[0] === EVERY_ELEMENT;
  const items: string[] = [];
  const matches = flattens
    ? collectEach(document, rest.slice(1), 'flat', items)
    : collectEach(document, rest, style === 'raw' ? 'quoted' : style, items);
  if (flattens || style === 'quoted' || matches > 1) output.push(`[${items.join(',')}]`);
  else if (matches === 1) output.push(items.join(','));
  return matches > 0;
}

function collectEach(document: Document, steps: readonly PathStep[], style: Style, output: string[]): number {
  let matches = 0;
  for (let more = document.enter(); more; more = document.hasMore(OPEN_BRACKET)) {
    if (collect(document, steps, style, output)) matches++;
  }
  return matches;
}

function copyRaw(document: Document): string {
  return document.next === QUOTE ? document.string(document.skip(), document.position) : copy(document);
}

/** The value at the cursor, written anew as Spark writes it. */
function copy(document: Document): string {
  const first = document.next;
  if (first === QUOTE) return quoteString(copyRaw(document));
  if (first !== OPEN_BRACE && first !== OPEN_BRACKET) return respell(document.text(document.skip(), document.position));
  const items: string[] = [];
  for (let more = document.enter(); more; more = document.hasMore(first)) {
    const prefix = first === OPEN_BRACE ? `${quoteString(document.key())}:` : '';
    items.push(prefix + copy(document));
  }
  return first === OPEN_BRACE ? `{${items.join(',')}}` : `[${items.join(',')}]`;
}

/** Spark passes a fraction through a double. Its spelling is followed only where that changes no digit. */
function respell(token: string): string {
  if (token === '-0') return '0';
  if (!/\d[.eE]/.test(token)) return token;
  const spelling = formatDouble(Number(token));
  return sameNumber(spelling, token) ? spelling : token;
}
