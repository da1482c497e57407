import { formatType } from '../../schema/format.ts';
import { extendPath } from '../../schema/path.ts';
import type { StructType } from '../../schema/types.ts';
import { CompileError, within } from '../errors.ts';
import { structFieldOf } from '../typing/access.ts';
import { type Column, columnsOf, findColumn, unknownColumn } from '../typing/columns.ts';
import type { Expr } from '../typing/expr.ts';
import { type Output, settleClashes, toStruct } from '../typing/outputs.ts';
import { columnReference } from '../typing/scope.ts';
import { pathNames } from './edit.ts';
import { isMapping, listItems, rewriting, type StepCompiler } from './stage.ts';

const USAGE = 'flatten takes true, a list of struct columns, or { columns: [...], separator: "_" }';

export const compileFlatten: StepCompiler = (value, schema) => {
  const { chosen, separator } = readOptions(value, schema);

  function leaves(expr: Expr, name: string, source: string, descend = true): Output[] {
    const { column, read } = expr.reference as NonNullable<Expr['reference']>;
    if (!descend || column.type.kind !== 'struct') return [{ column: { ...column, name }, read, source }];
    return columnsOf(column.type).flatMap((field) =>
      leaves(structFieldOf(expr, field), `${name}${separator}${field.name}`, extendPath(source, field.name)),
    );
  }

  const outputs = columnsOf(schema).flatMap((column) =>
    leaves(columnReference(column), column.name, extendPath('', column.name), chosen?.includes(column)),
  );
  const { type, rewrite } = toStruct(settleClashes(outputs, 'rename one first, or give flatten another separator'));
  return rewriting(type, rewrite);
};

function readOptions(value: unknown, schema: StructType): { chosen?: Column[]; separator: string } {
  if (value === true || value === null) return { separator: '_' };
  if (typeof value === 'string' || Array.isArray(value)) return { chosen: readColumns(value, schema), separator: '_' };
  if (!isMapping(value)) throw new CompileError(USAGE);
  const { columns, separator = '_', ...unknown } = value;
  if (typeof separator !== 'string' || Object.keys(unknown).length > 0) throw new CompileError(USAGE);
  if (columns === undefined) return { separator };
  try {
    return { chosen: readColumns(columns, schema), separator };
  } catch (error) {
    if (error instanceof CompileError) error.item = 'columns';
    throw error;
  }
}

function readColumns(value: unknown, schema: StructType): Column[] | undefined {
  const columns = columnsOf(schema);
  if (value === '*' || (value === 'true' && findColumn(columns, value) === undefined)) return undefined;
  return listItems(value, 'flatten').map((item) =>
    within(item, () => {
      const span = { start: 0, end: item.expression.length };
      const [name, ...deeper] = pathNames(item.expression);
      const column = findColumn(columns, name);
      if (column === undefined) throw unknownColumn('', name, columns, span);
      if (deeper.length > 0)
        throw new CompileError(`flatten takes whole columns; select ${item.expression} first`, span);
      if (column.type.kind === 'struct' || column.type.kind === 'void') return column;
      throw new CompileError(`flatten needs a STRUCT, and ${name} is ${formatType(column.type)}`, span);
    }),
  );
}
