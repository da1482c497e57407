import type { DataType } from '../../schema/types.ts';
import { widerNumber } from '../../schema/widen.ts';
import type { Format, FrameEncoder } from '../format.ts';
import { FrameWriter } from '../frame.ts';
import { parseSchemaJson, schemasAsJson } from '../schema-json.ts';
import type { Style, TimeUnit } from '../shape.ts';
import { compileJsonDecoder } from './decoder.ts';
import { recoverJsonShape } from './recover.ts';
import { renderJsonSchema } from './schema.ts';
import { decodedType, writtenType } from './types.ts';

const writer = new FrameWriter();

export const JSON_SCHEMA: Format = {
  nameFields: (names) => names,
  widenNumber,
  timeUnit,
  ...schemasAsJson(renderJsonSchema, recoverJsonShape),
  compileEncoder: (_shape, _schema, schemaId) => compileEncoder(schemaId),
  compileDecoder: compileJsonDecoder,
  toDataType: (text, references) => decodedType(writtenType(parseSchemaJson(text), references)),
};

/** JSON keeps the digits of old records, whatever a later version calls the number. */
function widenNumber(held: readonly DataType[], wanted: DataType): readonly DataType[] {
  if (held.length === 0) return [wanted];
  const wider = widerNumber(held[0], wanted, 'narrowest');
  return wider === held[0] ? held : [wider];
}

/** Connect knows dates and timestamps only as counts. A topology that asks for neither style keeps its text. */
function timeUnit({ kind }: DataType, { widening, timestamps }: Style): TimeUnit | undefined {
  if (kind === 'date' && widening === 'columns') return 'days';
  return kind === 'timestamp' && timestamps === 'millis' ? 'millis' : undefined;
}

function compileEncoder(schemaId: number): FrameEncoder {
  return (bytes, start, end) => {
    writer.begin(schemaId);
    writer.copy(bytes, start, end);
    return writer.finish();
  };
}
