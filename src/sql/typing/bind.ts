import { formatType } from '../../schema/format.ts';
import { closest } from '../../schema/suggest.ts';
import { CompileError } from '../errors.ts';
import { functionLibrary } from '../function-library.ts';
import type { Generator } from '../functions/generators.ts';
import { printNode } from '../syntax/print.ts';
import type { CallNode, Cast, ColumnName, Node, Star } from '../syntax/tree.ts';
import { cast, converter } from '../values/cast.ts';
import { bindField, bindSubscript, structFieldOf } from './access.ts';
import { type Argument, Call, countOf, MANY, type SqlFunction } from './call.ts';
import { nullableType } from './coercion.ts';
import { columnsOf, findColumn, unknownColumn } from './columns.ts';
import { constant, type Expr, fold } from './expr.ts';
import { meterArgument, meterCall } from './meter.ts';
import { fromRawText } from './raw-text.ts';
import { columnReference, lookUp, type Scope, unknownName } from './scope.ts';

/** Bounds the call stack, here and when rows are evaluated, for chains such as `a + b + c` that the parser reads flat. */
const MAX_DEPTH = 400;
/** Arguments are spread onto the call stack. */
const MAX_ARGUMENTS = 20_000;
const WITHOUT_PARENTHESES = ['current_date', 'current_timestamp'];
const AGGREGATES = ['count', 'sum', 'avg', 'min', 'max', 'first', 'last', 'collect_list', 'collect_set', 'row_number'];

/** Types a parsed expression and compiles it. */
export function bind(node: Node, outer: Scope): Expr {
  if (outer.depth >= MAX_DEPTH) {
    throw new CompileError(
      `the expression is more than ${MAX_DEPTH} operations deep; split it over several steps`,
      node,
    );
  }
  const scope = { ...outer, depth: outer.depth + 1 };
  switch (node.kind) {
    case 'literal':
      return { ...constant(node.type, node.value), literal: true };
    case 'column':
      return noteRead(bindColumn(node, scope), scope);
    case 'field':
      return bindField(bind(node.base, scope), node.name, node, scope.runtime.lineage);
    case 'subscript':
      return bindSubscript(bind(node.base, scope), bind(node.index, scope), node, scope.runtime.lineage);
    case 'cast':
      return bindCast(node, bind(node.operand, scope), scope);
    case 'function':
    case 'operator':
      return bindIntervalSum(node, scope) ?? bindCall(node, scope);
    case 'lambda':
      throw new CompileError('a lambda can only be an argument of a function such as transform or filter', node);
    case 'star':
      throw new CompileError('* can only be an item of select, or an argument as in struct(*)', node);
    case 'alias':
      throw new CompileError(
        'a name can only follow an item of select or an argument of struct; is a comma missing?',
        node,
      );
    case 'interval':
      throw new CompileError('an INTERVAL can only be added to or subtracted from a date or a timestamp', node);
  }
}

/** The generator that a node calls, if it calls one. */
export function bindGenerator(node: Node, scope: Scope): Generator | undefined {
  const { GENERATORS } = functionLibrary();
  if (node.kind !== 'function' || !Object.hasOwn(GENERATORS, node.name)) return undefined;
  const definition = GENERATORS[node.name];
  return definition.bind(prepareCall(definition, node, scope));
}

/** The columns or fields that `*` or `a.*` stands for. */
export function expandStar(star: Star, scope: Scope): Argument[] {
  const base = star.base && bind(star.base, scope);
  const struct = base?.type ?? scope.schema;
  const parent = star.base === undefined ? '' : printNode(star.base);
  // A payload with no declared schema has no fields until some are learned.
  if (struct.kind === 'void') return [];
  if (struct.kind !== 'struct')
    throw new CompileError(`.* needs a STRUCT, and ${parent} is ${formatType(struct)}`, star);
  const columns = columnsOf(struct);
  const excepted = star.except.map((name) => {
    const column = findColumn(columns, name.name);
    if (column === undefined) throw unknownColumn(parent, name.name, columns, name);
    return column;
  });
  return columns
    .filter((column) => !excepted.includes(column))
    .map((column) => ({
      node: { kind: 'column', name: column.name, start: star.start, end: star.end },
      expr: base === undefined ? columnReference(column) : structFieldOf(base, column),
    }));
}

function bindColumn(node: ColumnName, scope: Scope): Expr {
  const name = node.name.toLowerCase();
  const found = lookUp(scope, node.name);
  const isFree = found === undefined || found.reference?.column.learned;
  if (isFree && WITHOUT_PARENTHESES.includes(name))
    return bindCall({ ...node, kind: 'function', name, args: [] }, scope);
  if (found === undefined) throw unknownName(scope, node);
  return found;
}

function noteRead(expr: Expr, { runtime }: Scope): Expr {
  if (expr.reference !== undefined) runtime.lineage.noteRead(expr.reference.column);
  return expr;
}

function bindCast(node: Cast, operand: Expr, { runtime }: Scope): Expr {
  runtime.lineage.noteArgument('cast', operand.type);
  if (converter(operand.type, node.type) === undefined) {
    throw new CompileError(`cannot cast ${formatType(operand.type)} to ${formatType(node.type)}`, node);
  }
  const result = cast(operand, nullableType(node.type), node.form === 'try_cast');
  if (node.form === 'literal' && !result.constant) {
    throw new CompileError(`this is not a valid ${formatType(node.type)}; write it as ISO 8601 does`, node);
  }
  return { type: result.type, evaluate: result.evaluate, rawText: result.rawText, constant: result.constant };
}

function bindIntervalSum(node: CallNode, scope: Scope): Expr | undefined {
  if (node.name !== '+' && node.name !== '-') return undefined;
  const isReversed = node.name === '+' && node.args[0].kind === 'interval';
  const [moment, interval] = isReversed ? node.args.toReversed() : node.args;
  if (interval.kind !== 'interval') return undefined;
  const call = new Call(node, [{ node: moment, expr: bind(moment, scope) }], scope, bind);
  return meterCall(node.name, call.args, functionLibrary().shiftByInterval(call, interval));
}

function bindCall(node: CallNode, scope: Scope): Expr {
  const { FUNCTIONS, OPERATORS } = functionLibrary();
  const definition = node.kind === 'operator' ? OPERATORS[node.name] : FUNCTIONS.get(node.name);
  if (definition === undefined) throw unknownFunction(node);
  const call = prepareCall(definition, node, scope);
  const bound = definition.bind(call);
  const expr = meterCall(node.name, call.args, call.tookRawText ? fromRawText(bound) : bound);
  const isPure = !definition.volatile && call.args.length >= node.args.length;
  return isPure && call.args.every((arg) => arg.constant) ? fold(expr) : expr;
}

function prepareCall(definition: SqlFunction<unknown>, node: CallNode, scope: Scope): Call {
  const { arity, firstLambda } = definition;
  const hasInterval =
    definition.endsWithInterval && node.args.length === arity[1] && node.args.at(-1)?.kind === 'interval';
  const values = node.args.slice(0, hasInterval ? -1 : firstLambda);
  const args = values.flatMap((arg): Argument[] => {
    if (arg.kind === 'star' && arity[1] === MANY && node.kind === 'function') return expandStar(arg, scope);
    const isField = arg.kind === 'alias' && node.name === 'struct' && arg.names.length === 1;
    return [{ node: arg, expr: bind(isField ? arg.operand : arg, scope) }];
  });
  const count = args.length + node.args.length - values.length;
  if (count < arity[0] || count > arity[1]) {
    throw new CompileError(`${node.name} takes ${countOf(arity, 'argument')}, not ${count}`, node);
  }
  if (count > MAX_ARGUMENTS) throw new CompileError(`${node.name} takes at most ${MAX_ARGUMENTS} arguments`, node);
  for (const { expr } of args) scope.runtime.lineage.noteArgument(node.name, noteRead(expr, scope).type);
  const metered = args.map((arg) => ({ ...arg, expr: meterArgument(node.name, arg.expr) }));
  return new Call(node, metered, scope, bind);
}

function unknownFunction(node: CallNode): CompileError {
  const { FUNCTION_NAMES, GENERATORS } = functionLibrary();
  const { name } = node;
  if (Object.hasOwn(GENERATORS, name)) {
    return new CompileError(
      `${name} makes rows, so it must be a whole item of select; use its result in the next step`,
      node,
    );
  }
  const span = { start: node.start, end: Math.min(node.start + name.length, node.end) };
  if (AGGREGATES.includes(name)) {
    const advice = 'for an array, use size, array_min, array_max or aggregate';
    return new CompileError(`${name} works on many rows, and a step sees one at a time; ${advice}`, span);
  }
  const guess = closest(name, FUNCTION_NAMES);
  const advice = guess === undefined ? 'docs/spark.md lists the functions' : `did you mean ${guess}?`;
  return new CompileError(`unknown function ${name}; ${advice}`, span);
}
