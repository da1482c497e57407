/** The package's exports. The engine and its Kafka client are loaded only when a topology is. */
import type { Topology, TopologyOptions } from './library/topology.ts';
import type { CaseResult } from './testing/runner.ts';

export type { DriftEvent } from './drift/events.ts';
export { PatternError } from './json/datetime-pattern.ts';
export { type JsonText, MalformedJsonError } from './json/document.ts';
export { getJsonObject, jsonTuple } from './json/extract.ts';
export { fromJson } from './json/from-json.ts';
export { inferSchema, SchemaInference, schemaOfJson } from './json/infer.ts';
export { OptionError, type RawOptions as JsonOptions } from './json/options.ts';
export { toJson } from './json/to-json.ts';
export { CalendarDate, Decimal, type Row, Timestamp, type Value } from './json/values.ts';
export type { Summary } from './library/summary.ts';
export type { InMemoryRun, RunSummary, Topology, TopologyOptions } from './library/topology.ts';
export { type DiffOptions, diffSchemas, type SchemaChange } from './schema/diff.ts';
export { OperatorError, SchemaError, SchemaSyntaxError } from './schema/errors.ts';
export { formatSchema, type SchemaFormat } from './schema/format.ts';
export { mergeSchemas } from './schema/merge.ts';
export { parseSchema, type SchemaInput } from './schema/parse.ts';
export type { ArrayType, DataType, DecimalType, MapType, SimpleType, StructField, StructType } from './schema/types.ts';
export { CompileError, EvaluationError } from './sql/errors.ts';
export { compileSteps } from './sql/standalone.ts';
export type { CompiledSteps, Step, StepOptions } from './sql/steps.ts';
export type { CaseResult } from './testing/runner.ts';
export { TopologyError } from './topology/problems.ts';

/** Reads and checks a topology. Rejects with a TopologyError, whose `problems` has every mistake. */
export async function loadTopology(file: string, options: TopologyOptions = {}): Promise<Topology> {
  return (await import('./library/topology.ts')).load(file, options);
}

/** Runs the cases of one `*.test.yaml`, as `driftgate test` does. */
export async function runTestFile(file: string, { env }: Pick<TopologyOptions, 'env'> = {}): Promise<CaseResult[]> {
  return (await import('./testing/runner.ts')).runTestFile(file, { env });
}
