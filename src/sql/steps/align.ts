import type { Row, Value } from '../../json/values.ts';
import { formatType } from '../../schema/format.ts';
import { ELEMENT, extendPath } from '../../schema/path.ts';
import { type DataType, type StructField, type StructType, structType } from '../../schema/types.ts';
import { CompileError, EvaluationError, explainFailure, within } from '../errors.ts';
import { rowSchema } from '../expression.ts';
import { readDdl } from '../syntax/literals.ts';
import { type Column, columnsOf, fieldReader, findColumn } from '../typing/columns.ts';
import { type Output, toStruct } from '../typing/outputs.ts';
import { type Convert, convertElements, convertEntries, converter } from '../values/cast.ts';
import { isMapping, rewriting, type StepCompiler } from './stage.ts';

interface Alignment {
  readonly type: DataType;
  readonly convert: Convert;
}

export const compileAlign: StepCompiler = (value, schema) => {
  const { type, rewrite } = alignStruct(schema, readTarget(value), '');
  return rewriting(type, rewrite);
};

function readTarget(value: unknown): StructType {
  if (typeof value === 'string') return within({ expression: value }, () => rowSchema(readDdl(value)));
  if (isMapping(value) && value.kind === 'struct' && Array.isArray(value.fields)) return structType(value.fields);
  throw new CompileError('align takes a schema, as in align: id BIGINT, name STRING');
}

/** Matches fields by name at every depth, where CAST goes by position. */
function alignStruct(from: StructType, to: StructType, path: string): ReturnType<typeof toStruct> {
  // A column that the target names exactly is not also taken for a name that differs from it by case.
  const wanted = new Set(to.fields.map((field) => field.name));
  const outputs = to.fields.map((field) => {
    const candidates = columnsOf(from).filter(({ name }) => name === field.name || !wanted.has(name));
    return alignField(findColumn(candidates, field.name), field, extendPath(path, field.name));
  });
  return toStruct(outputs);
}

function alignField(column: Column | undefined, field: StructField, source: string): Output {
  if (column === undefined) {
    if (!field.nullable)
      throw new CompileError(`align needs ${source}, which is NOT NULL, and the rows do not have it`);
    return { column: field, read: () => null, source };
  }
  const { type, convert } = alignValue(column.type, field.type, source, column.learned ?? false);
  const readField = fieldReader(column.name);
  const read = (row: Row) => {
    const value = readField(row) ?? null;
    const aligned = value === null ? null : convert(value);
    if (aligned === null && !field.nullable)
      throw new EvaluationError(`${source} is null, and align has it as NOT NULL`);
    return aligned;
  };
  const alignedColumn: Column = { ...field, type, origin: column.origin };
  return { column: alignedColumn, read, source };
}

function alignValue(from: DataType, to: DataType, path: string, learned: boolean): Alignment {
  if (from.kind === 'struct' && to.kind === 'struct') {
    const { type, rewrite } = alignStruct(from, to, path);
    return { type, convert: (value) => rewrite(value as Row) };
  }
  if (from.kind === 'array' && to.kind === 'array') {
    const element = alignValue(from.element, to.element, extendPath(path, ELEMENT), learned);
    return { type: { ...to, element: element.type }, convert: convertElements(element.convert) };
  }
  if (from.kind === 'map' && to.kind === 'map') {
    const key = alignValue(from.key, to.key, path, learned);
    const value = alignValue(from.value, to.value, path, learned);
    return { type: { ...to, value: value.type }, convert: convertEntries(to.key, key.convert, value.convert) };
  }
  return { type: to, convert: alignScalar(from, to, path, learned) };
}

function alignScalar(from: DataType, to: DataType, path: string, learned: boolean): Convert {
  const convert = converter(from, to);
  if (convert === undefined) {
    const problem = `align cannot cast ${path} from ${formatType(from)} to ${formatType(to)}`;
    if (!learned) throw new CompileError(problem);
    return () => {
      throw new EvaluationError(problem);
    };
  }
  return (value: Value) => {
    try {
      return convert(value);
    } catch (error) {
      throw explainFailure(error, path);
    }
  };
}
