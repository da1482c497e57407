import type { DataType, StructType } from '../schema/types.ts';
import type { StructShape } from './shape.ts';

export type FormatName = 'avro' | 'json-schema';

/** Confluent's wire format starts with a zero, then the schema's id in four bytes. */
export const FRAME_HEADER_BYTES = 5;

/** From a strict JSON object to Confluent's wire format. The result is good until the next call. */
export type FrameEncoder = (bytes: Buffer, start: number, end: number) => Buffer;

/** From the bytes after a frame's header to JSON. Throws where they do not match the schema. */
export type FrameDecoder = (bytes: Buffer, start: number, end: number) => Buffer;

/** A schema that another one refers to by name. */
export interface SchemaReference {
  readonly name: string;
  readonly schema: unknown;
}

/** All that differs between the registry's formats. Schemas are parsed JSON. */
export interface Format {
  /** The registry's name for the format. */
  readonly schemaType: 'AVRO' | 'JSON';
  /** Names for new fields, given those that their struct has used. */
  nameFields(names: readonly string[], taken: readonly string[]): readonly string[];
  /** The types of a numeric field that has to take in `wanted`. Gives `held` itself where nothing need change. */
  widenNumber(held: readonly DataType[], wanted: DataType): readonly DataType[];
  render(shape: StructShape, topic: string): object;
  /** The reverse of `render`. Of a schema from elsewhere it may give nonsense, or throw. */
  recover(schema: unknown): StructShape;
  /** `schema` is what `writableSchema` gave for the shape. */
  compileEncoder(shape: StructShape, schema: StructType, schemaId: number): FrameEncoder;
  /** The next two take any schema of the format. References come before the schemas that use them. */
  compileDecoder(schema: unknown, references: readonly SchemaReference[]): FrameDecoder;
  toDataType(schema: unknown, references: readonly SchemaReference[]): DataType;
}

/** A schema or a record is not what its format demands. */
export class FormatError extends Error {
  override name = 'FormatError';
}

export type JsonObject = Readonly<Record<string, unknown>>;

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
