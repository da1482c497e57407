import { CLOSE_BRACE, CLOSE_BRACKET, COMMA, LETTER_N, OPEN_BRACE, OPEN_BRACKET } from '../../json/bytes.ts';
import { FAILED, Scanner } from '../../json/scanner.ts';
import { ANY_KEY, ELEMENT, extendPath } from '../../schema/path.ts';
import type { ArrayType, DataType, MapType, StructType } from '../../schema/types.ts';
import { compileScalarWriter, writeString } from '../binary/scalars.ts';
import { FormatError, type FrameEncoder } from '../format.ts';
import { FrameWriter, type ValueWriter } from '../frame.ts';
import type { Shape, StructShape } from '../shape.ts';
import { chooseBranch } from '../writable.ts';
import { QuickAvroEncoder } from './quick-encoder.ts';
import { RecordWriter } from './record-writer.ts';
import { isFixedDecimal } from './schema.ts';
import { nullTagOf, tagOf } from './union.ts';

const NULL_LENGTH = 'null'.length;

const frames = new FrameWriter();

/** Goes from JSON bytes to Avro bytes in one walk, with no values in between. Throws where a record does not fit. */
export function compileAvroEncoder(shape: StructShape, schema: StructType, schemaId: number): FrameEncoder {
  const quick = new QuickAvroEncoder(shape, schema, schemaId);
  const encode = compileFullEncoder(shape, schema, schemaId);
  return (bytes, start, end) => quick.encode(bytes, start, end) ?? encode(bytes, start, end);
}

export function compileFullEncoder(shape: StructShape, schema: StructType, schemaId: number): FrameEncoder {
  const scanner = new Scanner();
  const write = compileValue(shape, schema, '');
  return (bytes, start, end) => {
    scanner.reset(bytes, end);
    frames.begin(schemaId);
    write(scanner, scanner.skipSpace(start), frames);
    return frames.finish();
  };
}

function compileValue(shape: Shape, type: DataType, path: string): ValueWriter {
  const branch = shape.kind === 'scalar' ? chooseBranch(shape.types, type) : 0;
  const write = compilePresent(shape, type, branch, path);
  const { nullable } = shape;
  const tag = tagOf(shape, branch);
  const nullTag = nullTagOf(shape);
  return (scanner, start, out) => {
    if (nullable && scanner.peek(start) === LETTER_N) {
      out.byte(nullTag);
      return start + NULL_LENGTH;
    }
    if (tag !== undefined) out.byte(tag);
    const end = write(scanner, start, out);
    if (end === FAILED) throw new FormatError(`${path || 'the record'} does not fit its registered type`);
    return end;
  };
}

/** The type has the same structure as the shape, having been made from it. */
function compilePresent(shape: Shape, type: DataType, branch: number, path: string): ValueWriter {
  switch (shape.kind) {
    case 'void':
      return () => FAILED;
    case 'scalar':
      return compileScalarWriter(shape.types[branch], isFixedDecimal(shape.types, branch));
    case 'array': {
      const element = compileValue(shape.element, (type as ArrayType).element, extendPath(path, ELEMENT));
      return blockWriter(OPEN_BRACKET, CLOSE_BRACKET, element);
    }
    case 'map': {
      const value = compileValue(shape.value, (type as MapType).value, extendPath(path, ANY_KEY));
      return blockWriter(OPEN_BRACE, CLOSE_BRACE, entryWriter(value));
    }
    case 'struct': {
      const fields = (type as StructType).fields.map(({ name, type: inner, nullable }, index) => ({
        name,
        nullable,
        nullTag: nullTagOf(shape.fields[index].shape),
        write: compileValue(shape.fields[index].shape, inner, extendPath(path, name)),
      }));
      const struct = new RecordWriter(fields, path);
      return (scanner, start, out) => struct.write(scanner, start, out);
    }
  }
}

function entryWriter(writeValue: ValueWriter): ValueWriter {
  return (scanner, start, out) => {
    const keyEnd = writeString(scanner, start, out);
    return keyEnd === FAILED ? FAILED : writeValue(scanner, scanner.skipColon(keyEnd), out);
  };
}

/** An array or a map, as one block: the count, the items, and a zero. */
function blockWriter(open: number, close: number, writeItem: ValueWriter): ValueWriter {
  return (scanner, start, out) => {
    if (scanner.peek(start) !== open) return FAILED;
    const countPlace = out.position;
    out.byte(0);
    let position = scanner.skipSpace(start + 1);
    let count = 0;
    while (scanner.peek(position) !== close) {
      position = writeItem(scanner, position, out);
      if (position === FAILED) return FAILED;
      count++;
      position = scanner.skipSpace(position);
      if (scanner.peek(position) === COMMA) position = scanner.skipSpace(position + 1);
    }
    if (count > 0) {
      out.fillVarint(countPlace, count);
      out.byte(0);
    }
    return position + 1;
  };
}
