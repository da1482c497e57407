// Readers of driftgate's output that share no code with it, and a form in which values can be compared exactly.
import Ajv from 'ajv';
import avro from 'avsc';
import { runJava } from './java.js';

const TOKEN = /"(?:[^"\\]|\\.)*"|(-?)(\d+)(?:\.(\d+))?(?:[eE]([+-]?\d+))?/g;

/** Parses JSON with each number as a text such as `#15e-1`, which is the same for every spelling of it. */
export function parseExact(json) {
  const marked = json.replace(TOKEN, (token, sign, whole, fraction = '', exponent = '0') => {
    if (whole === undefined) return token;
    const digits = (whole + fraction).replace(/^0+/, '');
    const significant = digits.replace(/0+$/, '');
    const power = Number(exponent) - fraction.length + digits.length - significant.length;
    return significant === '' ? '"#0"' : `"#${sign}${significant}e${power}"`;
  });
  return JSON.parse(marked);
}

/** Avro cannot tell a null field from an absent one. */
export function withoutNulls(value) {
  if (Array.isArray(value)) return value.map(withoutNulls);
  if (typeof value !== 'object' || value === null) return value;
  const entries = Object.entries(value).filter(([, member]) => member !== null);
  return Object.fromEntries(entries.map(([name, member]) => [name, withoutNulls(member)]));
}

/** Ajv in strict mode. The function that it gives throws where a JSON text is not valid. */
export function jsonValidator(schema) {
  const formats = { date: /^\d{4}-\d\d-\d\d$/, 'date-time': /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z$/ };
  const ajv = new Ajv({ formats, ownProperties: true, code: { optimize: false } });
  const validate = ajv.compile(schema);
  return (json) => {
    if (!validate(JSON.parse(json))) throw new Error(`${ajv.errorsText(validate.errors)} in ${json}`);
  };
}

/** avsc's own long is a JavaScript number. */
const BIG_LONG = () =>
  avro.types.LongType.__with({
    fromBuffer: (bytes) => bytes.readBigInt64LE(),
    toBuffer: (value) => Buffer.from(BigInt64Array.of(value).buffer),
    fromJSON: BigInt,
    toJSON: Number,
    isValid: (value) => typeof value === 'bigint',
    compare: (first, second) => Number(first - second),
  });

/** With longs as bigint, and unions wrapped. */
export function avscType(schema) {
  return avro.Type.forSchema(schema, { wrapUnions: true, registry: { long: BIG_LONG() }, typeHook: useBigLong });
}

function useBigLong(schema, { registry }) {
  return schema?.type === 'long' && schema.logicalType !== undefined ? registry.long : undefined;
}

/**
 * Has Apache Avro for Java judge subjects, each `{versions: [{id, schema}], records: [frame]}`. Gives for each
 * `{problems, asWritten, asNewest}`: see java/AvroJudge.java.
 */
export async function judgeAvro(subjects) {
  const lines = subjects.map(({ versions, records }) => {
    return `${JSON.stringify({ versions, records: records.map((record) => record.toString('base64')) })}\n`;
  });
  const output = await runJava('AvroJudge.java', [], { input: lines.join('') });
  return output
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}
