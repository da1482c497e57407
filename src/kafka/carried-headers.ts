/** Which of a source record's headers go on with it. */
import { KEY_ID_HEADER, VALUE_ID_HEADER } from '../formats/frame.ts';
import { ERROR_PREFIX, SOURCE_HEADER, TYPE_HEADER, VERSION_HEADER } from '../pipeline/header-names.ts';
import { isGlob, matchesGlob } from '../topology/glob.ts';
import type { OutputPlan } from '../topology/plan.ts';
import type { EncodedHeaders, HeaderCursor } from './records/headers.ts';
import type { KafkaRecord } from './records/record.ts';

export type HeaderTest = (header: HeaderCursor) => boolean;

const ERROR_NAMES = Buffer.from(ERROR_PREFIX);

export const isErrorHeader: HeaderTest = (header) => header.nameStartsWith(ERROR_NAMES);

/** An element of a split value is quarantined as JSON, whatever schema the value had. */
export const isLeftOutOfElements: HeaderTest = matchesAny([VALUE_ID_HEADER, `${ERROR_PREFIX}*`]);

/** Tells the headers that a route's outputs lose: those that driftgate outdates, and those that `output.headers` omits. */
export function leftOutOfOutputs({ headers, key }: OutputPlan): HeaderTest {
  // A reader would take the source's schema id for that of the value or key that we wrote.
  const outdated = [TYPE_HEADER, VERSION_HEADER, SOURCE_HEADER, VALUE_ID_HEADER, `${ERROR_PREFIX}*`];
  const isOutdated = matchesAny(key === undefined ? outdated : [...outdated, KEY_ID_HEADER]);
  if (headers === undefined) return isOutdated;
  const isListed = matchesAny(headers);
  return (header) => !isListed(header) || isOutdated(header);
}

/** Undefined where the record has none to leave out. It can have millions of headers, so none is given an object. */
export function headersWithout(source: KafkaRecord, isLeftOut: HeaderTest): EncodedHeaders | undefined {
  if (!hasHeader(source, isLeftOut)) return undefined;
  const bytes = Buffer.allocUnsafe(source.headersEnd - source.headersStart);
  let length = 0;
  let count = 0;
  for (const header = source.headerCursor(); header.next(); ) {
    if (isLeftOut(header)) continue;
    length += source.bytes.copy(bytes, length, header.start, header.position);
    count++;
  }
  return { count, bytes: bytes.subarray(0, length) };
}

export function hasHeader(source: KafkaRecord, test: HeaderTest): boolean {
  for (const header = source.headerCursor(); header.next(); ) {
    if (test(header)) return true;
  }
  return false;
}

function matchesAny(globs: readonly string[]): HeaderTest {
  const tests = globs.map(matches);
  return (header) => tests.some((test) => test(header));
}

/** A name, or a prefix before one `*`, is compared as bytes. */
function matches(glob: string): HeaderTest {
  const isPrefix = glob.endsWith('*');
  const fixed = isPrefix ? glob.slice(0, -1) : glob;
  if (isGlob(fixed))
    return ({ bytes, nameStart, nameEnd }) => matchesGlob(glob, bytes.toString('utf8', nameStart, nameEnd));
  const name = Buffer.from(fixed);
  return isPrefix ? (header) => header.nameStartsWith(name) : (header) => header.nameIs(name);
}
