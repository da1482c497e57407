// The registry double's judgement of schemas. It shares no code with driftgate: Avro is judged by avsc.
import avro from 'avsc';

/** Throws where the schema is not valid. */
export function checkSchema({ schemaType, schema, references }) {
  if (schemaType === 'PROTOBUF') return;
  const parsed = JSON.parse(schema);
  if (schemaType === 'AVRO' && references.length === 0) avro.Type.forSchema(parsed);
}

/** Why `reader` cannot read all that `writer` admits. */
export function findReadProblem(reader, writer) {
  if (reader.schemaType !== writer.schemaType) return `${reader.schemaType} cannot read ${writer.schemaType}`;
  const [read, written] = [reader, writer].map(({ schema }) => JSON.parse(schema));
  if (reader.schemaType === 'JSON') return findJsonProblem(read, written, '#');
  try {
    const [readType, writtenType] = [read, written].map((schema) => avro.Type.forSchema(schema, { wrapUnions: true }));
    readType.createResolver(writtenType);
    return undefined;
  } catch (error) {
    return error.message.slice(0, 200);
  }
}

const admitsAll = (schema) => schema === undefined || schema === true || (schema && schema.type === undefined);

/** Knows `type`, `properties`, `required`, `additionalProperties` and `items`. */
function findJsonProblem(reader, writer, path) {
  if (admitsAll(reader) || writer === false) return undefined;
  if (admitsAll(writer) || reader === false) return `${path} is narrowed`;
  const readTypes = [reader.type].flat();
  for (const type of [writer.type].flat()) {
    const known = readTypes.includes(type) || (type === 'integer' && readTypes.includes('number'));
    if (!known) return `${path} no longer admits ${type}`;
    if (type === 'array') return findJsonProblem(reader.items, writer.items, `${path}/items`);
    if (type === 'object') return findObjectProblem(reader, writer, path);
  }
  return undefined;
}

function findObjectProblem(reader, writer, path) {
  const newlyRequired = reader.required?.find((name) => !writer.required?.includes(name));
  if (newlyRequired !== undefined) return `${path}/${newlyRequired} is newly required`;
  const property = ({ properties = {}, additionalProperties }, name) =>
    Object.hasOwn(properties, name) ? properties[name] : additionalProperties;
  for (const name of Object.keys({ ...reader.properties, ...writer.properties })) {
    const problem = findJsonProblem(property(reader, name), property(writer, name), `${path}/${name}`);
    if (problem !== undefined) return problem;
  }
  return findJsonProblem(reader.additionalProperties, writer.additionalProperties, `${path}/*`);
}
