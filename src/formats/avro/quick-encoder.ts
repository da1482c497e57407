import type { ArrayType, DataType, StructType } from '../../schema/types.ts';
import { LaidOutSchema } from '../../wasm/laid-out-schema.ts';
import * as layout from '../../wasm/layout.ts';
import { AVRO_FRAME, type Machine } from '../../wasm/machine.ts';
import { addNode, MAX_NODE_DEPTH, type NodeKind, setChildren } from '../../wasm/nodes.ts';
import type { EncodedFrame } from '../format.ts';
import { FRAME_HEADER_BYTES } from '../frame.ts';
import { type Shape, type StructShape, unitOf } from '../shape.ts';
import { chooseBranch } from '../writable.ts';
import { isFixedDecimal } from './schema.ts';
import { nullTagOf, tagOf } from './union.ts';

/** Any number of so many digits is in range, and exact. */
const DIGITS = { integer: 9, long: 18, double: 15 };
const NOTHING: NodeKind = { kind: layout.NOTHING };

/** Encodes in WebAssembly the records that hold only common values, which most do. */
export class QuickAvroEncoder extends LaidOutSchema {
  private readonly shape: StructShape;
  private readonly schema: StructType;
  private readonly schemaId: number;

  constructor(shape: StructShape, schema: StructType, schemaId: number) {
    super();
    this.shape = shape;
    this.schema = schema;
    this.schemaId = schemaId;
  }

  /** Undefined where it leaves the record to the full encoder. */
  encode(bytes: Buffer, start: number, end: number): EncodedFrame | undefined {
    const host = this.readyMachine();
    if (host === undefined) return undefined;
    host.view.setUint32(AVRO_FRAME + 1, this.schemaId);
    const frameEnd = host.writeAvro(this.address, bytes, start, end, AVRO_FRAME + FRAME_HEADER_BYTES);
    return frameEnd === layout.UNSURE ? undefined : { bytes: host.bytes, start: AVRO_FRAME, end: frameEnd };
  }

  protected countFields(): number {
    return fieldsIn(this.shape);
  }

  protected addRoot(host: Machine): number {
    return add(host, this.shape, this.schema, undefined, MAX_NODE_DEPTH);
  }
}

function fieldsIn(shape: Shape): number {
  if (shape.kind === 'array') return fieldsIn(shape.element);
  return shape.kind === 'struct' ? shape.fields.reduce((count, field) => count + 1 + fieldsIn(field.shape), 0) : 0;
}

/** The type has the same structure as the shape, having been made from it. */
function add(host: Machine, shape: Shape, type: DataType, name: string | undefined, depth: number): number {
  const branch = shape.kind === 'scalar' ? chooseBranch(shape.types, type) : 0;
  const kind = depth > 0 ? kindOf(shape, branch) : NOTHING;
  const address = addNode(host, kind, shape.nullable ? layout.TAKES_NULL : 0, name, layout.AVRO_BYTES);
  host.bytes[address - layout.TAG] = tagOf(shape, branch) ?? layout.NO_TAG;
  host.bytes[address - layout.NULL_TAG] = nullTagOf(shape);
  if (depth > 0 && shape.kind === 'array') {
    setChildren(host, address, [add(host, shape.element, (type as ArrayType).element, undefined, depth - 1)]);
  }
  if (depth > 0 && shape.kind === 'struct') {
    const fields = (type as StructType).fields.map((field, index) =>
      add(host, shape.fields[index].shape, field.type, field.name, depth - 1),
    );
    setChildren(host, address, fields);
    host.bytes.writeInt32LE(fields[0] ?? 0, address - layout.FIRST_FIELD);
  }
  return address;
}

function kindOf(shape: Shape, branch: number): NodeKind {
  if (shape.kind === 'struct') return { kind: layout.STRUCT };
  if (shape.kind === 'array') return { kind: layout.ARRAY };
  if (shape.kind !== 'scalar') return NOTHING;
  const type = shape.types[branch];
  switch (type.kind) {
    case 'string':
      return { kind: layout.STRING };
    case 'boolean':
      return { kind: layout.BOOLEAN };
    case 'integer':
    case 'long':
      return { kind: layout.INTEGER, maxLength: DIGITS[type.kind] };
    case 'double':
      return { kind: layout.SHORT_NUMBER, maxLength: DIGITS.double };
    case 'decimal':
      if (isFixedDecimal(shape.types, branch)) return NOTHING;
      return { kind: layout.DECIMAL, maxLength: Math.min(type.precision, DIGITS.long), scale: type.scale };
    case 'timestamp':
      return unitOf(type) === undefined ? { kind: layout.TIMESTAMP } : NOTHING;
    default:
      return NOTHING;
  }
}
