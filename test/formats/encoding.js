import { FORMATS as TABLE } from '../../src/formats/table.ts';
import * as subjects from '../../src/formats/versions.ts';
import { writableSchema } from '../../src/formats/writable.ts';
import { parseSchema } from '../../src/schema/parse.ts';

/** Every format, loaded. */
export const FORMATS = {};
for (const [name, { load }] of Object.entries(TABLE)) FORMATS[name] = await load();

export const bytesOfFrame = ({ bytes, start, end }) => Buffer.from(bytes.subarray(start, end));
export const recognise = (format, topic, text) => format.recognise(text, topic);
export const exportSchema = (name, ...rest) => JSON.parse(subjects.exportSchema(FORMATS[name], ...rest));
export const findIncompatibilities = (name, ...rest) => subjects.findIncompatibilities(FORMATS[name], ...rest);

/** A format's readers of schemas, taking them as parsed JSON. */
export function withParsedSchemas(format) {
  const asText = (read) => (schema, references) =>
    read(
      JSON.stringify(schema),
      references.map(({ name, schema }) => ({ name, text: JSON.stringify(schema) })),
    );
  return { compileDecoder: asText(format.compileDecoder), toDataType: asText(format.toDataType) };
}

/** What a subject holds after some versions, given as DDL or parsed, with the means to write and read its records. */
export function publishOffline(formatName, ...versions) {
  return publishInStyle(formatName, {}, ...versions);
}

export function publishInStyle(formatName, style, ...versions) {
  const format = FORMATS[formatName];
  const types = versions.map((version) => (typeof version === 'string' ? parseSchema(version) : version));
  const shape = subjects.mergeVersions(format, undefined, types, style);
  const writable = writableSchema(shape, types.at(-1));
  const text = format.render(shape, 'orders');
  const encoder = format.compileEncoder(shape, writable, 7);
  const decoder = format.compileDecoder(text, []);
  const encodeFrame = (json) => {
    const padded = Buffer.from(`xx${json}yy`);
    return bytesOfFrame(encoder(padded, 2, padded.length - 2));
  };
  return {
    text,
    get schema() {
      return JSON.parse(text);
    },
    shape,
    writable,
    encodeFrame,
    encode: (json) => encodeFrame(json).subarray(5),
    decode: (bytes) => decoder(bytes, 0, bytes.length).json.toString(),
  };
}
