import { OperatorError } from '../schema/errors.ts';
import { type DataType, type StructType, VOID } from '../schema/types.ts';
import type { SchemaId } from './frame.ts';
import type { StructShape, Style, TimeUnit } from './shape.ts';

/** From a strict JSON object, with its fields in any order, to a frame. The result is good until any encoder's next call. */
export type FrameEncoder = (bytes: Buffer, start: number, end: number) => EncodedFrame;

/** A range of a buffer. */
export interface EncodedFrame {
  readonly bytes: Buffer;
  readonly start: number;
  readonly end: number;
}

/** From all the bytes after a frame's schema id to JSON. Throws where they do not match the schema. */
export type FrameDecoder = (bytes: Buffer, start: number, end: number) => Decoded;

export interface Decoded {
  readonly json: Buffer;
  /** The same object for every record of one kind. */
  readonly writer: Writer;
}

/** What a record's writer says that it is. */
export interface Writer {
  /** The full name of an Avro record or a Protobuf message, or a JSON Schema's title. */
  readonly name?: string;
  /** Of the JSON. VOID, at any place, leaves the type to be learned from the values. */
  readonly type: DataType;
}

/** A schema that another one refers to by name. */
export interface SchemaReference {
  readonly name: string;
  readonly text: string;
}

/** All that differs between the registry's formats. A schema is text, as the registry keeps it. */
export interface Format {
  /** Set where a field can never change its type, so that `output.widening` has no say. */
  readonly alwaysColumns?: boolean;
  /** Names for new fields, given those that their struct has used. */
  nameFields(names: readonly string[], taken: readonly string[]): readonly string[];
  /** The same for two columns that may not stand side by side. Left out, those are names that differ only by case. */
  readonly nameIdentity?: (name: string) => string;
  /** The types of a numeric field that has to take in `wanted`. Gives `held` itself where nothing need change. */
  widenNumber(held: readonly DataType[], wanted: DataType): readonly DataType[];
  /** In what a new date or timestamp is counted, where that is not as the format usually has it. */
  timeUnit?(type: DataType, style: Style): TimeUnit | undefined;
  render(shape: StructShape, topic: string): string;
  /** The reverse of `render`. Undefined unless the schema is just what `render` would write, its layout aside. */
  recognise(text: string, topic: string): StructShape | undefined;
  /** `schema` is what `writableSchema` gave for the shape: the same places, with the names that the JSON has. */
  compileEncoder(shape: StructShape, schema: StructType, schemaId: number): FrameEncoder;
  /** The next two take any schema of the format. References come before the schemas that use them. */
  compileDecoder(text: string, references: readonly SchemaReference[]): FrameDecoder;
  toDataType(text: string, references: readonly SchemaReference[]): DataType;
  /** The `_rescued_data` of a frame that `compileEncoder` wrote, under any schema. Left out where the record is JSON. */
  findRescuedData?(frame: Buffer): string | undefined;
}

/** The means to write under the version that a subject has accepted. */
export interface Publication {
  /** What that version can hold. The pipeline rescues the rest before it calls `encode`. */
  readonly schema: StructType;
  /** Why that is not all of the topic's newest schema. */
  readonly refusal?: string;
  /** The refusal came of a fault in the registry, and is worth trying again. */
  readonly isProvisional?: boolean;
  readonly encode: FrameEncoder;
}

/** A record's key that seems to name a schema. */
export interface FramedKey {
  readonly id: SchemaId;
  /** What follows the id. */
  readonly body: Buffer;
  /** Where it was read. */
  readonly topic?: string;
}

/** Nothing can be written under a subject: we have no right to it, or it holds another program's schema. */
export class SubjectRefused extends OperatorError {}

/** A schema or a record is not what its format demands. */
export class FormatError extends Error {
  override name = 'FormatError';
}

/** A schema that has no Spark type, as when it is too large, can still be read by. */
export function describeWriter(name: string | undefined, toDataType: () => DataType): Writer {
  try {
    return { name, type: toDataType() };
  } catch (error) {
    if (!(error instanceof FormatError || error instanceof RangeError)) throw error;
    return { name, type: VOID };
  }
}

export type JsonObject = Readonly<Record<string, unknown>>;

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
