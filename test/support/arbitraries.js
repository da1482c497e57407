import fc from 'fast-check';

const SIMPLE_KINDS = 'void boolean byte short integer long float double string binary date timestamp timestamp_ntz';

/** Field names, with the awkward ones well represented. */
export const fieldName = fc.oneof(
  fc.constantFrom('a', 'b', 'A', 'id', '__proto__', 'constructor', 'a.b', 'a`b', '1', 'NOT', 'struct', 'é', ''),
  fc.string({ unit: 'binary', maxLength: 4 }),
);

const decimal = fc
  .integer({ min: 1, max: 38 })
  .chain((precision) => fc.nat(precision).map((scale) => ({ kind: 'decimal', precision, scale })));

/** `type` and `struct`: whatever DDL can say. */
export const schemas = fc.letrec((tie) => ({
  type: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(...SIMPLE_KINDS.split(' ')).map((kind) => ({ kind })),
    decimal,
    tie('type').map((element) => ({ kind: 'array', element, containsNull: true })),
    tie('type').map((value) => ({ kind: 'map', key: { kind: 'string' }, value, valueContainsNull: true })),
    tie('struct'),
  ),
  field: fc
    .tuple(fieldName, tie('type'), fc.boolean(), fc.option(fc.oneof(fc.string(), fieldName)))
    .map(([name, type, nullable, comment]) => ({
      name,
      type,
      nullable,
      ...(comment !== null && { metadata: { comment } }),
    })),
  struct: fc
    .uniqueArray(tie('field'), { minLength: 1, maxLength: 4, selector: (field) => field.name })
    .map((fields) => ({ kind: 'struct', fields })),
}));

const scalarText = fc.oneof(
  fc.constantFrom('null', 'true', 'false', '0', '-0', '7', '1.50', '-2.5e-3', '1E400', '0.1234567890123456789012'),
  fc.constantFrom('""', '"x"', '"1.5"', '"aGk="', '"NaN"', '"\\u00e9\\n"', '"\\ud800"', '"2024-02-29"'),
  fc.constantFrom('"2024-03-01T12:00:00.5+05:30"', '"2024-03-10 02:30:00 America/New_York"', '"01/03/2024 12:30"'),
  fc.bigInt(-(10n ** 40n), 10n ** 40n).map(String),
  fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
  fc.string({ unit: 'binary' }).map((text) => JSON.stringify(text)),
);

/** `value` and `object`: strict JSON as text, so that numbers keep their spelling and keys may repeat. */
export const jsonTexts = fc.letrec((tie) => ({
  value: fc.oneof({ maxDepth: 3 }, { arbitrary: scalarText, weight: 3 }, tie('array'), tie('object')),
  array: fc.array(tie('value'), { maxLength: 3 }).map((elements) => `[${elements.join(', ')}]`),
  object: fc
    .array(fc.tuple(fieldName, tie('value')), { maxLength: 4 })
    .map((members) => `{${members.map(([name, value]) => `${JSON.stringify(name)}:${value}`).join(',')}}`),
}));
