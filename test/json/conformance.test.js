import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { inferSchema } from '../../src/index.ts';
import { FAILED, Scanner } from '../../src/json/scanner.ts';

const FOLDER = new URL('../../../shared/data/json-conformance/', import.meta.url);

function read(prefix, skip) {
  skip(!existsSync(FOLDER), 'the JSONTestSuite files are not in ../shared/data/json-conformance');
  const names = readdirSync(FOLDER).filter((name) => name.startsWith(prefix));
  expect(names.length).toBeGreaterThan(30);
  return names.map((name) => ({ name, bytes: readFileSync(new URL(encodeURIComponent(name), FOLDER)) }));
}

const accepts = ({ bytes }) => new Scanner().reset(bytes).skipDocument(0, 200) !== FAILED;
const names = (files) => files.map(({ name }) => name);

test('the scanner accepts every valid text of JSONTestSuite', ({ skip }) => {
  expect(names(read('y_', skip).filter((file) => !accepts(file)))).toEqual([]);
});

test('the scanner refuses every invalid text of JSONTestSuite', ({ skip }) => {
  expect(names(read('n_', skip).filter(accepts))).toEqual([]);
});

test('inference, with every lenient option on, gets through the invalid and the doubtful texts', ({ skip }) => {
  const texts = [...read('n_', skip), ...read('i_', skip)].map(({ bytes }) => bytes);
  const schema = inferSchema(texts, {
    allowComments: true,
    allowUnquotedFieldNames: true,
    allowNumericLeadingZeros: true,
    allowBackslashEscapingAnyCharacter: true,
    allowUnquotedControlChars: true,
  });
  expect(names(schema.fields)).toContain('_corrupt_record');
});
