import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Catalog } from '../../src/drift/catalog.ts';
import { MemorySchemaLog } from '../../src/drift/log.ts';
import { fromJson } from '../../src/index.ts';
import { MemoryRun } from '../../src/pipeline/memory.ts';
import { event, FLAT, planOf } from '../pipeline/run.js';
import { unaccounted } from '../support/accounted.js';
import { FUZZ_TIMEOUT_MS, fuzz, mutated } from '../support/fuzz.js';
import { isJson } from '../support/is-json.js';

const space = fc.constantFrom('', '', '', ' ', '\n\t');
const key = fc.constantFrom(
  'a',
  'b',
  'c',
  'A',
  '',
  'a.b',
  '`',
  '*',
  '__proto__',
  '17',
  '42',
  'é',
  '\\u0061',
  '\\ud800',
  '_rescued_data',
);
const scalar = fc.constantFrom(
  ...[
    'null',
    'true',
    '0',
    '-7',
    '1.50',
    '2e3',
    '1e400',
    '9007199254740993',
    '92233720368547758080',
    '0.1234567890123456789012',
  ],
  ...['""', '"x"', '"12"', '"a\\n\\"é😀"', '"\\udc00"', '"2024-03-01T12:00:00+01:00"', '"{\\"a\\":1}"'],
);
const { object } = fc.letrec((tie) => ({
  value: fc.oneof({ maxDepth: 4 }, { arbitrary: scalar, weight: 2 }, tie('object'), tie('array')),
  array: fc
    .tuple(fc.array(tie('value'), { maxLength: 3 }), space)
    .map(([items, gap]) => `[${gap}${items.join(`,${gap}`)}]`),
  object: fc
    .tuple(fc.array(fc.tuple(key, tie('value')), { maxLength: 4 }), space)
    .map(
      ([members, gap]) =>
        `{${gap}${members.map(([name, value]) => `"${name}"${gap}:${gap}${value}`).join(`${gap},${gap}`)}${gap}}`,
    ),
}));

const schema = 'a DECIMAL(6,2), b STRUCT<a:INT, c:ARRAY<STRING>>, c MAP<STRING,FLOAT>';
const strict = { allowSingleQuotes: false, allowNonNumericNumbers: false };
const envelope = { schema: 'type STRING NOT NULL, payload STRING', type: 'type', payload: 'payload', options: strict };
const TOPOLOGIES = [
  {},
  { drift: { conflicts: 'string' } },
  { drift: { conflicts: 'quarantine', newFields: 'review' }, output: { nulls: 'omit' } },
  { drift: { newFields: 'rescue' }, output: { nulls: 'fill' } },
  { drift: { minOccurrences: 2, hints: { 'b.*': 'ARRAY<INT>' } }, limits: { fieldsPerType: 8 } },
  { drift: { newTypes: 'raw' } },
  { output: { topic: 'shared', nulls: 'fill' } },
  { routes: { '*': { steps: [{ select: ['*'] }] } } },
  { routes: { '*': { schema } } },
  { envelope: { ...FLAT, options: strict } },
];
const plans = await Promise.all(TOPOLOGIES.map((topology) => planOf({ envelope, ...topology })));

const record = fc.tuple(object, fc.constantFrom('t', 'u')).map(([payload, type]) => event(payload, type));
const batches = fc.array(fc.array(fc.oneof(record, record, mutated(record, [...'{}[]",:\\0e-']))), { maxLength: 4 });

test(
  'every record is accounted for once, and every value is in the output or rescued',
  () =>
    fuzz(
      'pipeline',
      fc.tuple(fc.nat(plans.length - 1), batches),
      async ([index, inputs]) => {
        const schemaLog = new MemorySchemaLog();
        const run = await MemoryRun.open(plans[index], { schemaLog });
        const sent = inputs.flat().map((text) => Buffer.from(text).toString());
        for (const batch of inputs) {
          const { outputs, quarantined, tally } = await run.send(batch);
          expect([tally.read, outputs.length + quarantined.length]).toEqual([batch.length, batch.length]);
          for (const { value, offset } of outputs) {
            // A declared number type reads "12" as 12, as from_json does.
            const source = sent[offset];
            const lost = unaccounted(source, value);
            if (!(TOPOLOGIES[index].routes?.['*'].schema && /"[\d.,e+-]+"\s*[,}]/i.test(source)))
              expect(lost).toEqual([]);
          }
          for (const { failure, offset } of quarantined) {
            expect(failure.code).not.toBe('too_complex');
            if (failure.code === 'malformed_json') expect(isJson(sent[offset])).toBe(failure.stage === 'payload');
          }
        }
        const { types } = await Catalog.read(new MemorySchemaLog(schemaLog.entries));
        for (const [name, { schema }] of run.catalog.types) expect(types.get(name).schema).toEqual(schema);
      },
      1000,
    ),
  FUZZ_TIMEOUT_MS,
);

const FITTING = {
  INT: fc.integer().map(String),
  BIGINT: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(String),
  DOUBLE: fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => JSON.stringify(value)),
  'DECIMAL(12,3)': fc
    .tuple(fc.integer({ min: -99999, max: 99999 }), fc.constantFrom('', '.5', '.250', 'e1'))
    .map((parts) => parts.join('')),
  STRING: fc.oneof(
    fc.string({ unit: 'grapheme' }).map((text) => JSON.stringify(text)),
    fc.constantFrom('1.50', '{"a":[1]}'),
  ),
  BOOLEAN: fc.boolean().map(String),
  DATE: fc.constantFrom('"2024-02-29"', '"1999-1-2"'),
  TIMESTAMP: fc
    .tuple(
      fc.date({ min: new Date('0100-01-01'), max: new Date('9000-01-01'), noInvalidDate: true }),
      fc.constantFrom('Z', '+05:30', '123Z', ''),
    )
    .map(([date, ending]) => `"${date.toISOString().replace('Z', ending)}"`),
};
const orNull = (values) => fc.oneof({ arbitrary: values, weight: 5 }, fc.constant('null'));
const typed = fc.letrec((tie) => ({
  any: fc.oneof({ maxDepth: 3 }, fc.constantFrom(...Object.entries(FITTING)), tie('struct'), tie('array'), tie('map')),
  array: tie('any').map(([type, values]) => [
    `ARRAY<${type}>`,
    fc.array(orNull(values), { maxLength: 3 }).map((items) => `[${items}]`),
  ]),
  map: tie('any').map(([type, values]) => [`MAP<STRING,${type}>`, orNull(values).map((value) => `{"k":${value}}`)]),
  struct: fc.array(tie('any'), { minLength: 1, maxLength: 4 }).map((fields) => [
    `STRUCT<${fields.map(([type], index) => `f${index}:${type}`)}>`,
    fc
      .tuple(...fields.map(([, values], index) => orNull(values).map((value) => `"f${index}":${value}`)))
      .chain((members) => fc.shuffledSubarray(members))
      .map((members) => `{${members}}`),
  ]),
}));

test('the walk and fromJson agree on records that fit', async () => {
  const cases = typed.struct.chain(([type, values]) => fc.tuple(fc.constant(type), fc.array(values, { minLength: 1 })));
  const property = fc.asyncProperty(cases, async ([type, payloads]) => {
    const run = await MemoryRun.open(await planOf({ routes: { t: { schema: type } } }));
    const { outputs, tally } = await run.send(payloads.map((payload) => event(payload)));
    const whole = `type STRING, payload ${type}`;
    const read = (text) => fromJson(text, whole, { mode: 'FAILFAST' });
    expect([tally.written, tally.rescued]).toEqual([payloads.length, 0]);
    expect(outputs.map(({ value }) => read(value.toString()))).toEqual(payloads.map((payload) => read(event(payload))));
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});
