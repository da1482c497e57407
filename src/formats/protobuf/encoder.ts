import { CLOSE_BRACE, CLOSE_BRACKET, COMMA, LETTER_N, OPEN_BRACE, OPEN_BRACKET } from '../../json/bytes.ts';
import { FAILED, Scanner } from '../../json/scanner.ts';
import { ANY_KEY, ELEMENT, extendPath } from '../../schema/path.ts';
import type { ArrayType, DataType, MapType, StructType } from '../../schema/types.ts';
import { FieldFinder } from '../binary/field-finder.ts';
import { writeString } from '../binary/scalars.ts';
import { FormatError, type FrameEncoder } from '../format.ts';
import type { ValueWriter } from '../frame.ts';
import type { Shape, StructShape } from '../shape.ts';
import { fieldNumbers, WRAPPED_NUMBER } from './field-numbers.ts';
import { delimited, type Encoding, scalarEncoding } from './scalar-writers.ts';
import { DELIMITED, ProtobufWriter, tagOf } from './wire.ts';

const NULL_LENGTH = 'null'.length;
/** The short form of the message indexes `[0]`. */
const FIRST_MESSAGE = 0;
const MAP_KEY_TAG = tagOf(1, DELIMITED);
const MAP_VALUE_NUMBER = 2;

const frames = new ProtobufWriter();

/**
 * Goes from JSON bytes to Protobuf bytes in one walk, with the fields in the record's order. A null is left out, wherever
 * it stands. Throws where a record does not fit.
 */
export function compileProtobufEncoder(shape: StructShape, schema: StructType, schemaId: number): FrameEncoder {
  const scanner = new Scanner();
  const write = messageWriter(shape, schema, '', true);
  return (bytes, start, end) => {
    scanner.reset(bytes, end);
    frames.begin(schemaId);
    frames.byte(FIRST_MESSAGE);
    if (write(scanner, scanner.skipSpace(start), frames) === FAILED) throw misfit('the record');
    return frames.finish();
  };
}

function messageWriter(shape: StructShape, type: StructType, path: string, isRoot: boolean): ValueWriter {
  const numbers = fieldNumbers(shape, isRoot);
  const names = type.fields.map((field) => field.name);
  const writers = shape.fields.map((field, index) =>
    fieldWriter(field.shape, type.fields[index].type, numbers[index], extendPath(path, names[index])),
  );
  const finder = new FieldFinder(names, path);
  return (scanner, start, out) => {
    if (scanner.peek(start) !== OPEN_BRACE) return FAILED;
    let position = scanner.skipSpace(start + 1);
    let index = -1;
    while (scanner.peek(position) !== CLOSE_BRACE) {
      position = finder.find(scanner, position, index);
      if (position === FAILED) return FAILED;
      index = finder.index;
      position = scanner.peek(position) === LETTER_N ? position + NULL_LENGTH : writers[index](scanner, position, out);
      if (position === FAILED) throw misfit(extendPath(path, names[index]));
      position = skipComma(scanner, position);
    }
    return position + 1;
  };
}

/** Writes a value that is not null with its tags. The type has the same structure as the shape, having been made from it. */
function fieldWriter(shape: Shape, type: DataType, number: number, path: string): ValueWriter {
  if (shape.kind === 'array') {
    const element = encodingOf(shape.element, (type as ArrayType).element, extendPath(path, ELEMENT));
    if (element.wireType === DELIMITED) return elementsWriter(tagged(number, element));
    return tagged(number, delimited(elementsWriter(element.write)));
  }
  if (shape.kind === 'map') {
    const value = encodingOf(shape.value, (type as MapType).value, extendPath(path, ANY_KEY));
    return entriesWriter(tagged(number, delimited(entryWriter(tagged(MAP_VALUE_NUMBER, value)))));
  }
  return tagged(number, encodingOf(shape, type, path));
}

/** Of a single value. An array or a map can be one only inside a message of its own. */
function encodingOf(shape: Shape, type: DataType, path: string): Encoding {
  switch (shape.kind) {
    case 'void':
      return delimited(() => FAILED);
    case 'scalar':
      return scalarEncoding(shape.types[0]);
    case 'struct':
      return delimited(messageWriter(shape, type as StructType, path, false));
    default:
      return delimited(fieldWriter(shape, type, WRAPPED_NUMBER, path));
  }
}

function tagged(number: number, { wireType, write }: Encoding): ValueWriter {
  const tag = tagOf(number, wireType);
  return (scanner, start, out) => {
    out.varint(tag);
    return write(scanner, start, out);
  };
}

function elementsWriter(writeElement: ValueWriter): ValueWriter {
  return (scanner, start, out) => {
    if (scanner.peek(start) !== OPEN_BRACKET) return FAILED;
    let position = scanner.skipSpace(start + 1);
    while (scanner.peek(position) !== CLOSE_BRACKET) {
      position = scanner.peek(position) === LETTER_N ? position + NULL_LENGTH : writeElement(scanner, position, out);
      if (position === FAILED) return FAILED;
      position = skipComma(scanner, position);
    }
    return position + 1;
  };
}

function entriesWriter(writeEntry: ValueWriter): ValueWriter {
  return (scanner, start, out) => {
    if (scanner.peek(start) !== OPEN_BRACE) return FAILED;
    let position = scanner.skipSpace(start + 1);
    while (scanner.peek(position) !== CLOSE_BRACE) {
      const keyEnd = scanner.skipKey(position);
      if (keyEnd === FAILED) return FAILED;
      const valueStart = scanner.skipColon(keyEnd);
      position = scanner.peek(valueStart) === LETTER_N ? valueStart + NULL_LENGTH : writeEntry(scanner, position, out);
      if (position === FAILED) return FAILED;
      position = skipComma(scanner, position);
    }
    return position + 1;
  };
}

function entryWriter(writeValue: ValueWriter): ValueWriter {
  return (scanner, start, out) => {
    out.byte(MAP_KEY_TAG);
    const keyEnd = writeString(scanner, start, out);
    return keyEnd === FAILED ? FAILED : writeValue(scanner, scanner.skipColon(keyEnd), out);
  };
}

/** From the end of a value to the next one, or to the bracket that closes them. */
function skipComma(scanner: Scanner, valueEnd: number): number {
  const position = scanner.skipSpace(valueEnd);
  return scanner.peek(position) === COMMA ? scanner.skipSpace(position + 1) : position;
}

function misfit(place: string): FormatError {
  return new FormatError(`${place} does not fit its registered type`);
}
