import { FORMATS, foldVersions } from '../../src/formats/versions.ts';
import { writableSchema } from '../../src/formats/writable.ts';
import { parseSchema } from '../../src/schema/parse.ts';

/** What a subject holds after some versions, given as DDL or parsed, with the means to write and read its records. */
export function publishOffline(formatName, ...versions) {
  const format = FORMATS[formatName];
  const types = versions.map((version) => (typeof version === 'string' ? parseSchema(version) : version));
  const shape = foldVersions(format, undefined, types);
  const writable = writableSchema(shape, types.at(-1));
  const schema = JSON.parse(JSON.stringify(format.render(shape, 'orders')));
  const encoder = format.compileEncoder(shape, writable, 7);
  const decoder = format.compileDecoder(schema, []);
  const encodeFrame = (json) => {
    const padded = Buffer.from(`xx${json}yy`);
    return Buffer.from(encoder(padded, 2, padded.length - 2));
  };
  return {
    schema,
    writable,
    encodeFrame,
    encode: (json) => encodeFrame(json).subarray(5),
    decode: (bytes) => decoder(bytes, 0, bytes.length).toString(),
  };
}
