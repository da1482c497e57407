import { deflateSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { loadCodec } from '../../src/formats/compression.ts';
import { skipBrackets } from '../../src/json/brackets.ts';
import { FAILED, Scanner } from '../../src/json/scanner.ts';
import { MemoryRun } from '../../src/pipeline/memory.ts';
import { splitSpace } from '../../src/pipeline/read/split-space.ts';
import { planOf } from '../pipeline/run.js';
import { FUZZ_TIMEOUT_MS, fuzz, mutated } from '../support/fuzz.js';
import { isJson } from '../support/is-json.js';

const STRICT = { allowSingleQuotes: false, allowNonNumericNumbers: false };
const SYNTAX = [...'{}[]",:\\0e-'];
const text = fc.string({ unit: fc.constantFrom(...'ab"\\{}[]|é😀 '), maxLength: 12 });

/** JSON values whose keys and scalars are among those given. */
function values(keys, scalars) {
  return fc.letrec((tie) => ({
    value: fc.oneof({ maxDepth: 5 }, scalars, tie('object'), fc.array(tie('value'), { maxLength: 3 })),
    object: fc.dictionary(fc.constantFrom(...keys), tie('value'), { maxKeys: 3, noNullPrototype: true }),
  }));
}

const plain = values(['a', 'b', 'c'], fc.oneof(fc.constantFrom(null, true, 7), text));
const written = (arbitrary) =>
  fc.tuple(arbitrary, fc.constantFrom(0, 1)).map(([value, gap]) => JSON.stringify(value, null, gap));
const isObject = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);

test(
  'skipBrackets ends where the scanner does',
  () =>
    fuzz('brackets', fc.tuple(written(plain.object), text), ([json, after]) => {
      expect(skipBrackets(new Scanner().reset(Buffer.from(json + after)), 0)).toBe(Buffer.byteLength(json));
    }),
  FUZZ_TIMEOUT_MS,
);

const long = values(['a', '}'], fc.string({ unit: fc.constantFrom(...'aaa"\\\\{}é'), size: 'medium' }));

test(
  'skipBraces ends there too, and finds no end in an object that is cut short',
  () =>
    fuzz('braces', fc.tuple(written(long.object), text), ([json, after]) => {
      const { start, end } = splitSpace.hold({
        bytes: Buffer.from(json + after),
        start: 0,
        end: Buffer.byteLength(json + after),
      });
      const objectEnd = start + Buffer.byteLength(json);
      expect(splitSpace.skipBraces(start, end)).toBe(objectEnd);
      expect(splitSpace.skipBraces(start, objectEnd - 1)).toBe(FAILED);
    }),
  FUZZ_TIMEOUT_MS,
);

/** What the manual says of `split`, on parsed values. */
function splitByTheBook(value, path) {
  if (Array.isArray(value)) return value.flatMap((element) => splitByTheBook(element, path));
  const [name, ...rest] = path;
  if (name === undefined || !isObject(value) || !Object.hasOwn(value, name)) return [value];
  return splitByTheBook(value[name], rest).map((element) => ({ ...value, [name]: element }));
}

// With no type, every record is quarantined as it left the split.
const PATHS = [[], ['a'], ['a', 'b']];
const splitPlans = await Promise.all(
  PATHS.map((path) =>
    planOf({ envelope: { split: path.join('.') || '$', type: { header: 'none' }, options: STRICT } }),
  ),
);

test(
  'a split gives the records that the manual describes, and what is not JSON stays whole',
  () =>
    fuzz(
      'split',
      fc.tuple(fc.nat(2), fc.oneof(written(plain.value), mutated(written(plain.value), SYNTAX))),
      async ([index, json]) => {
        const value = Buffer.from(json)
          .toString()
          .replace(/^\uFEFF+/, '');
        const { quarantined } = await (await MemoryRun.open(splitPlans[index])).send([value]);
        const records = quarantined.map((record) => record.value.toString());
        if (isJson(value))
          expect(records.map((record) => JSON.parse(record))).toEqual(splitByTheBook(JSON.parse(value), PATHS[index]));
        else expect(records).toEqual([value]);
      },
      1000,
    ),
  FUZZ_TIMEOUT_MS,
);

const codecs = await Promise.all(['gzip', 'zstd', 'lz4'].map(loadCodec));
const inTwoFrames = ({ compress }) => ({
  compress: (bytes) => Buffer.concat([compress(bytes.subarray(0, 1)), compress(bytes.subarray(1))]),
});
codecs.push(...codecs.map(inTwoFrames), { compress: deflateSync });
const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 2 });

/** Compressed, and perhaps with bytes changed or cut off. */
function packed(texts) {
  return fc
    .tuple(texts, fc.constantFrom(...codecs), edits, fc.constantFrom(0, 0, 1, 9))
    .map(([json, codec, changes, cut]) => {
      const bytes = Buffer.from(codec.compress(Buffer.from(json)));
      for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
      return bytes.subarray(0, bytes.length - cut);
    });
}

const WRAPPERS = [
  'S',
  'N',
  'M',
  'L',
  'NS',
  'NULL',
  '$date',
  '$numberLong',
  '$binary',
  '$type',
  '$regex',
  '$options',
  'base64',
  'subType',
  'scale',
  'value',
];
const encoded = fc.oneof(
  fc.constantFrom(null, true, 1, 2.5, 1e21, '1', '-.5', 'NaN', '04', 'B88=', 'eyJ*'),
  written(plain.value),
  written(plain.value).map((json) => Buffer.from(json).toString('base64')),
  packed(written(plain.value)).map((bytes) => bytes.toString('base64')),
);
const payload = values(['a', 'a', 'a', 'b', ...WRAPPERS], encoded);
const connectSchema = fc.letrec((tie) => ({
  any: fc.oneof({ maxDepth: 4 }, fc.constantFrom(null, 7), tie('schema'), tie('schema')),
  schema: fc.record({
    type: fc.constantFrom('struct', 'struct', 'array', 'map', 'int8', 'bytes', {}),
    field: fc.constantFrom('a', 'b', 1),
    name: fc.constantFrom(
      undefined,
      undefined,
      'org.apache.kafka.connect.data.Decimal',
      ...['time.Date', 'time.NanoTime', 'time.Timestamp', 'time.IsoDate', 'data.VariableScaleDecimal'].map(
        (name) => `io.debezium.${name}`,
      ),
    ),
    parameters: fc.constantFrom(
      null,
      { scale: '2' },
      { scale: '-40', 'connect.decimal.precision': '-1' },
      { scale: '99' },
    ),
    fields: fc.array(tie('any'), { maxLength: 2 }),
    items: tie('any'),
    keys: tie('any'),
    values: tie('any'),
  }),
}));
const json = written(
  fc.oneof(payload.object, payload.value, fc.record({ schema: connectSchema.any, payload: payload.object })),
);
const value = fc.oneof(json, json, mutated(json, SYNTAX), packed(json));

const source = { topics: ['app.raw'], format: 'connect-json', tombstones: 'forward' };
const options = { epochUnit: 'auto', decimalFormat: 'base64' };
const plans = await Promise.all(
  [
    { envelope: { decode: ['$', 'a', 'a.a'] } },
    { envelope: { decode: [{ path: '$', as: 'dynamodb' }], split: 'a' } },
    { envelope: { decode: [{ path: 'a.a', as: 'mongodb' }], split: 'a' } },
    { source, envelope: {} },
    { source, envelope: { payload: ['a.a', 'b', '$'], split: 'b' } },
    { envelope: { type: { expr: "coalesce(length(a), 't')" } }, drift: { conflicts: 'convert' } },
    { envelope: { schema: 'a ARRAY<DECIMAL(9,2)>, b TIMESTAMP', options }, drift: { conflicts: 'convert' } },
  ].map(planOf),
);

test(
  'whatever is sent, each value is accounted for, what is written is JSON, and what fails whole keeps its bytes',
  () =>
    fuzz(
      'readers',
      fc.tuple(fc.constantFrom(...plans.keys()), fc.array(value, { minLength: 1, maxLength: 4 })),
      async ([index, sent]) => {
        const { outputs, quarantined, tally } = await (await MemoryRun.open(plans[index])).send(sent);
        expect(outputs.length + quarantined.length + tally.dropped).toBe(tally.read);
        expect(tally.read).toBeGreaterThanOrEqual(sent.length);
        for (const output of outputs) expect(isJson(String(output.value))).toBe(true);
        for (const { value: kept, failure, offset } of quarantined) {
          expect(['too_complex', 'encode_failed']).not.toContain(failure.code);
          if (failure.index === undefined) expect(kept).toEqual(Buffer.from(sent[offset]));
          else expect(isJson(String(kept))).toBe(true);
        }
      },
      500,
    ),
  FUZZ_TIMEOUT_MS,
);
