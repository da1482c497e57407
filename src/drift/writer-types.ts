/** The types that a record's writer declared: in Avro, JSON Schema, Protobuf or Kafka Connect's wrapper. */
import { withoutArrays } from '../json/writer-type.ts';
import { ELEMENT } from '../schema/path.ts';
import type { DataType } from '../schema/types.ts';
import type { SchemaNode } from './node.ts';

/** What the writer declared at a place, given the type of its whole record. */
export function writerTypeAt(record: DataType, node: SchemaNode): DataType | undefined {
  if (node.parent === undefined) return record;
  const above = writerTypeAt(record, node.parent);
  if (above === undefined) return undefined;
  if (node.segment === ELEMENT) return above.kind === 'array' ? above.element : undefined;
  const object = withoutArrays(above);
  if (object.kind === 'map') return object.value;
  if (object.kind !== 'struct' || node.isElement) return undefined;
  return object.fields.find(({ name }) => name === node.name)?.type;
}
