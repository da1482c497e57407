/** The library: Spark's JSON functions and row transformations. Nothing here loads a Kafka client. */

export { PatternError } from './json/datetime-pattern.ts';
export { type JsonText, MalformedJsonError } from './json/document.ts';
export { getJsonObject, jsonTuple } from './json/extract.ts';
export { fromJson } from './json/from-json.ts';
export { inferSchema, SchemaInference, schemaOfJson } from './json/infer.ts';
export { OptionError, type RawOptions as JsonOptions } from './json/options.ts';
export { toJson } from './json/to-json.ts';
export { CalendarDate, Decimal, type Row, Timestamp, type Value } from './json/values.ts';
export { type DiffOptions, diffSchemas, type SchemaChange } from './schema/diff.ts';
export { SchemaError, SchemaSyntaxError } from './schema/errors.ts';
export { formatSchema, type SchemaFormat } from './schema/format.ts';
export { mergeSchemas } from './schema/merge.ts';
export { parseSchema, type SchemaInput } from './schema/parse.ts';
export type { ArrayType, DataType, DecimalType, MapType, SimpleType, StructField, StructType } from './schema/types.ts';
export { CompileError, EvaluationError } from './sql/errors.ts';
export { type CompiledSteps, compileSteps, type Step, type StepOptions } from './sql/steps.ts';
