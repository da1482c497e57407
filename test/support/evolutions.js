// Random histories of a schema, and records for each version in the pipeline's output form.
import fc from 'fast-check';
import { parseType } from '../../src/schema/parse.ts';
import { arrayType, mapType, STRING, structField, structType, VOID } from '../../src/schema/types.ts';

const VERSIONS = 5;
const NAMES = ['a', 'A', 'b', 'a-b', 'a_b', 'a.b', 'a_b_2', '+1', '-1', '7', 'é', 'long', 'a"b'];
const NUMBERS = ['TINYINT', 'INT', 'BIGINT', 'FLOAT', 'DOUBLE', 'DECIMAL(6,2)', 'DECIMAL(20,0)', 'DECIMAL(30,10)'];
const OTHERS = ['BOOLEAN', 'STRING', 'BINARY', 'DATE', 'TIMESTAMP', 'TIMESTAMP_NTZ'];

const perVersion = (arbitrary) => fc.array(arbitrary, { minLength: VERSIONS, maxLength: VERSIONS });
const version = fc.nat(VERSIONS - 1);

/** Each gives a function from a version's index to the type that it has then. */
const { struct } = fc.letrec((tie) => ({
  type: fc.oneof(
    { maxDepth: 3 },
    perVersion(fc.constantFrom(...NUMBERS)).map((types) => (index) => parseType(types[index])),
    fc.constantFrom(...NUMBERS, ...OTHERS).map((type) => () => parseType(type)),
    fc.tuple(version, tie('type')).map(
      ([since, type]) =>
        (index) =>
          index < since ? VOID : type(index),
    ),
    tie('type').map((type) => (index) => arrayType(type(index))),
    tie('type').map((type) => (index) => mapType(STRING, type(index))),
    tie('struct'),
  ),
  field: fc.record({
    name: fc.constantFrom(...NAMES),
    type: tie('type'),
    since: fc.oneof(fc.constant(0), version),
    until: fc.nat(3 * VERSIONS),
    nullable: fc.boolean(),
  }),
  struct: fc
    .uniqueArray(tie('field'), { minLength: 1, maxLength: 5, selector: ({ name }) => name })
    .map((fields) => (index) => structAt(fields, index)),
}));

function structAt(fields, index) {
  const present = fields.filter(({ since, until }) => since <= index && index <= since + until);
  return structType(present.map(({ name, type, nullable }) => structField(name, type(index), nullable)));
}

/** Fields come and go, gain a type, and change between all kinds of number. */
export const evolutions = struct.map((at) =>
  Array.from({ length: VERSIONS }, (_, index) =>
    structType([...at(index).fields, structField('_rescued_data', STRING)]),
  ),
);

const quoted = (arbitrary) => arbitrary.map((text) => JSON.stringify(text));
const integers = (bits) => fc.bigInt(-(2n ** (bits - 1n)), 2n ** (bits - 1n) - 1n).map(String);
const instants = fc
  .date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true })
  .map((date) => date.toISOString().replace(/\.?0*Z$/, ''));

const SCALARS = {
  boolean: fc.constantFrom('true', 'false'),
  byte: integers(8n),
  integer: integers(32n),
  long: integers(64n),
  // Eighths are the same in a float and in a double.
  float: fc.integer({ min: -800, max: 800 }).map((eighths) => String(eighths / 8)),
  double: fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
  string: quoted(fc.string({ unit: 'binary', maxLength: 40 })),
  binary: quoted(fc.uint8Array().map((bytes) => Buffer.from(bytes).toString('base64'))),
  date: quoted(instants.map((text) => text.slice(0, 10))),
  timestamp: quoted(instants.map((text) => `${text}Z`)),
  timestamp_ntz: quoted(instants),
};

/** JSON texts of a type. Members are shuffled, and nullable ones may be absent. */
export function jsonOf(type, nullable = false) {
  if (type.kind === 'void') return fc.constant('null');
  const present = presentJsonOf(type);
  return nullable ? fc.option(present, { nil: 'null' }) : present;
}

function presentJsonOf(type) {
  const member = ([name, json]) => `${JSON.stringify(name)}:${json}`;
  switch (type.kind) {
    case 'array':
      return fc.array(jsonOf(type.element, type.containsNull), { maxLength: 3 }).map((items) => `[${items}]`);
    case 'map':
      return fc
        .dictionary(fc.constantFrom(...NAMES), jsonOf(type.value, type.valueContainsNull), { maxKeys: 3 })
        .map((entries) => `{${Object.entries(entries).map(member)}}`);
    case 'struct': {
      const members = type.fields.map((field) => {
        const text = jsonOf(field.type, field.nullable).map((json) => member([field.name, json]));
        return field.nullable ? fc.option(text) : text;
      });
      return fc
        .tuple(...members)
        .map((texts) => texts.filter((text) => text !== null))
        .chain((texts) => fc.shuffledSubarray(texts, { minLength: texts.length }))
        .map((texts) => `{${texts}}`);
    }
    case 'decimal': {
      const limit = 10n ** BigInt(type.precision) - 1n;
      return fc.bigInt(-limit, limit).map((unscaled) => spellDecimal(unscaled, type.scale));
    }
    default:
      return SCALARS[type.kind];
  }
}

function spellDecimal(unscaled, scale) {
  if (scale === 0) return String(unscaled);
  return String(unscaled).replace(/\d+/, (digits) => {
    const padded = digits.padStart(scale + 1, '0');
    return `${padded.slice(0, -scale)}.${padded.slice(-scale)}`;
  });
}
