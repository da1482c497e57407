/** The JSON that a string holds: as text, or in base64, compressed or not. */

import { isSpace, OPEN_BRACE, OPEN_BRACKET } from '../../json/bytes.ts';
import { encodeJsonText } from '../../json/document.ts';
import { toStrictJson } from '../../json/lenient.ts';
import type { JsonOptions } from '../../json/options.ts';
import { FAILED, Scanner } from '../../json/scanner.ts';
import { type Failure, failure } from '../failures.ts';
import { seemsToHaveKey } from './redact/mentions.ts';
import type { RuleSet } from './redact/rules.ts';
import { isJsonInZlib, packingOf, unzip } from './unzip.ts';

/** What decoding one record may use, and has found. */
export interface Decoding {
  /** Spark's lenient syntax holds inside strings too. */
  readonly options: JsonOptions;
  /** What its compressed strings may still unpack to, together. */
  bytesLeft: number;
  isLenient: boolean;
  /** With `redact`: what is decoded but is no JSON stays encoded, where no rule can reach it. */
  readonly rules?: RuleSet;
}

const NOT_BASE64 = /[^\w+/-]/;
/** How `{"`, `[{`, `{` with white space, gzip, zstd and LZ4 begin in base64. */
const ENCODED_START = /^(?:eyJ|W3s|ewo|ew0K|H4sI|KLUv[/_]|BCJNG)/;
const WEB_TOKEN = /^[\w-]+\.[\w-]*\.[\w.-]*$/;
const BYTE_ORDER_MARK = Buffer.from('\uFEFF');

const scanner = new Scanner();

/** Undefined where the string holds none. The JSON may nest `depth` levels. */
export function heldJson(text: string, path: string, depth: number, decoding: Decoding): Buffer | Failure | undefined {
  const plain = asJson(encodeJsonText(text), path, depth, decoding);
  if (plain !== undefined) return plain;

  const padded = text.replace(/[\r\n]/g, '').trim();
  const digits = padded.endsWith('==') ? padded.slice(0, -2) : padded.replace(/=$/, '');
  const broken = (cause: string) =>
    ENCODED_START.test(digits) && !WEB_TOKEN.test(digits)
      ? failure('bad_base64', `${path} is broken base64: ${cause}`, { path })
      : undefined;
  const stray = digits.search(NOT_BASE64);
  if (stray >= 0) return broken(`character ${stray + 1} is not of its alphabet`);
  if (digits.length % 4 === 1) return broken('it is cut short');

  const bytes = Buffer.from(digits, 'base64');
  const packing = packingOf(bytes, 0, bytes.length) ?? (isJsonInZlib(bytes) ? 'zlib' : undefined);
  if (packing === undefined) {
    // Some writers leave the padding out, so its absence alone says nothing.
    const held = asJson(bytes, path, depth, decoding) ?? refusal(bytes, path, decoding);
    return held ?? (padded.length % 4 === 0 ? undefined : broken('it is cut short'));
  }
  const unpacked = unzip(packing, bytes, decoding.bytesLeft, path);
  if ('code' in unpacked) return unpacked;
  decoding.bytesLeft -= unpacked.length;
  return asJson(unpacked, path, depth, decoding) ?? refusal(unpacked, path, decoding);
}

function refusal(content: Buffer, path: string, { rules }: Decoding): Failure | undefined {
  if (rules === undefined || !seemsToHaveKey(content.toString(), rules)) return undefined;
  const message = `${path} decodes to JSON that cannot be read, and may have a field to redact`;
  return failure('cannot_redact', message, { path, stage: 'decode' });
}

function asJson(content: Buffer, path: string, depth: number, decoding: Decoding): Buffer | Failure | undefined {
  let start = content[0] === BYTE_ORDER_MARK[0] && BYTE_ORDER_MARK.equals(content.subarray(0, 3)) ? 3 : 0;
  let end = content.length;
  while (start < end && isSpace(content[start])) start++;
  while (end > start && isSpace(content[end - 1])) end--;
  const bytes = content.subarray(start, end);
  if (scanner.reset(bytes).skipDocument(0, depth) !== FAILED) return bytes;
  if (scanner.problem.kind === 'depth')
    return failure('too_deep', `the JSON in ${path} nests deeper than limits.depth allows`, { path, stage: 'decode' });

  const isContainer = bytes[0] === OPEN_BRACE || bytes[0] === OPEN_BRACKET;
  const strict = isContainer ? toStrictJson(bytes, 0, bytes.length, decoding.options) : undefined;
  if (strict === undefined || scanner.reset(strict).skipDocument(0, depth) === FAILED) return undefined;
  decoding.isLenient = true;
  return strict;
}
