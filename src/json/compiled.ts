import { type SchemaInput, toSchema } from '../schema/parse.ts';
import type { DataType } from '../schema/types.ts';
import type { RawOptions } from './options.ts';

type Compiler<T> = (type: DataType, options: RawOptions | undefined) => T;

const VARIANTS_PER_SCHEMA = 16;

/** Remembers what `compile` makes, so that a function called once per record compiles once per schema and options. */
export function compileOnce<T>(compile: Compiler<T>): (schema: SchemaInput, options?: RawOptions) => T {
  const bySchema = new WeakMap<DataType, Map<string, T>>();
  return (schema, options) => {
    const type = toSchema(schema);
    let variants = bySchema.get(type);
    if (variants === undefined || variants.size > VARIANTS_PER_SCHEMA) {
      variants = new Map();
      bySchema.set(type, variants);
    }
    const key = options === undefined ? '' : JSON.stringify(options);
    let compiled = variants.get(key);
    if (compiled === undefined) {
      compiled = compile(type, options);
      variants.set(key, compiled);
    }
    return compiled;
  };
}
