import { isUtf8 } from 'node:buffer';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatSchema, fromJson, getJsonObject, inferSchema, jsonTuple, toJson } from '../../src/index.ts';
import { toStrictJson } from '../../src/json/lenient.ts';
import { OPTION_NAMES, resolveOptions } from '../../src/json/options.ts';
import { FAILED, Scanner } from '../../src/json/scanner.ts';
import { jsonTexts, schemas } from '../support/arbitraries.js';
import { FUZZ_TIMEOUT_MS, fuzz, mutated } from '../support/fuzz.js';

const FRAGMENTS = [...'{}[],:"\'\\/*-+.0eE \t\n\0', '\\u', '//', '/*', '*/', 'null', 'NaN', '-INF', '\uFEFF'];
const LENIENT = OPTION_NAMES.filter((name) => name.startsWith('allow'));

const damagedText = mutated(fc.oneof(jsonTexts.value, jsonTexts.object), FRAGMENTS);
const damagedBytes = fc
  .tuple(damagedText, fc.option(fc.tuple(fc.nat(), fc.nat(255)), { freq: 2 }))
  .map(([text, flip]) => {
    const bytes = Buffer.from(text);
    if (flip !== null && bytes.length > 0) bytes[flip[0] % bytes.length] = flip[1];
    return bytes;
  });
const options = fc.record(
  {
    ...Object.fromEntries([...LENIENT, 'prefersDecimal', 'inferTimestamp'].map((name) => [name, fc.boolean()])),
    timestampFormat: fc.constantFrom('dd/MM/yyyy HH:mm', "y-M-d['T'][ ]H:m:s[.SSS][XXX][ z]"),
    epochUnit: fc.constantFrom('seconds', 'millis', 'micros'),
  },
  { requiredKeys: [] },
);

function isJson(bytes) {
  try {
    JSON.parse(bytes.toString());
    return isUtf8(bytes);
  } catch {
    return false;
  }
}

function checkScanner(bytes) {
  // What lies around the text must play no part.
  const framed = Buffer.concat([Buffer.from('["'), bytes, Buffer.from('1"]}')]);
  const accepted = new Scanner().reset(framed, 2 + bytes.length).skipDocument(2, 100) !== FAILED;
  expect(accepted).toBe(isJson(bytes));
}

function checkLibrary(bytes, schema, chosen) {
  const rewritten = toStrictJson(bytes, 0, bytes.length, resolveOptions(chosen));
  if (isJson(bytes)) expect(rewritten).toBeUndefined();
  const inferred = inferSchema([bytes], chosen);
  formatSchema(inferred, 'tree');
  for (const type of [schema, inferred]) JSON.parse(toJson(fromJson(bytes, type, chosen), type));
  const whole = getJsonObject(bytes, '$');
  if (isJson(bytes)) expect(whole).not.toBeNull();
  getJsonObject(bytes, '$.a[*][*].b');
  expect(jsonTuple(bytes, 'a', '__proto__')).toHaveLength(2);
}

test('the scanner agrees with JSON.parse, and no text breaks the library', { timeout: FUZZ_TIMEOUT_MS }, () => {
  const input = fc.tuple(fc.array(damagedBytes, { minLength: 5, maxLength: 5 }), schemas.struct, options);
  const check = ([texts, schema, chosen]) => {
    for (const bytes of texts) {
      checkScanner(bytes);
      checkLibrary(bytes, schema, chosen);
    }
  };
  return fuzz('scanner and library, five texts an input', input, check, 500);
});
