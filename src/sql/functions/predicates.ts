import type { Row, Value } from '../../json/values.ts';
import { formatType } from '../../schema/format.ts';
import { BOOLEAN, type DataType, structType } from '../../schema/types.ts';
import { type Call, define, type FunctionTable, MANY, type SqlFunction, scalar } from '../typing/call.ts';
import { declaredColumns } from '../typing/columns.ts';
import { type Expr, NO_ROW, nullAware, strict } from '../typing/expr.ts';
import { cast } from '../values/cast.ts';
import { type Compare, comparator, keyMaker, nullsFirst } from '../values/compare.ts';

export function orderOf(call: Call, type: DataType): Compare {
  const compare = comparator(type);
  if (compare === undefined) throw call.error(`${call.name} cannot compare values of ${formatType(type)}`);
  return compare;
}

/** Expressions at the type in which they are compared. Structs go by position, whatever their fields are named. */
function comparable(call: Call, exprs: readonly Expr[]): { type: DataType; exprs: Expr[]; compare: Compare } {
  const unified = call.unify(exprs.map((expr) => cast(expr, namedLike(expr.type, exprs[0].type))));
  return { ...unified, compare: orderOf(call, unified.type) };
}

function namedLike(type: DataType, model: DataType): DataType {
  if (type === model || type.kind !== 'struct' || model.kind !== 'struct') return type;
  const [ours, theirs] = [declaredColumns(type), declaredColumns(model)];
  if (ours.length !== theirs.length) return type;
  const renamed = ours.map((column, at) => ({
    ...column,
    name: theirs[at].name,
    type: namedLike(column.type, theirs[at].type),
  }));
  return structType([...renamed, ...type.fields.filter((field) => !ours.includes(field))]);
}

export function compared(call: Call, left: Expr, right: Expr, test: (order: number) => boolean): Expr {
  const { exprs, compare } = comparable(call, [left, right]);
  return strict(BOOLEAN, exprs, (a: Value, b: Value) => test(compare(a, b)));
}

export const isEqual = (order: number) => order === 0;

function comparison(test: (order: number) => boolean): SqlFunction {
  return define(2, 2, (call) => compared(call, call.args[0], call.args[1], test));
}

/** Lets an expression use a value several times and work it out once. */
export function withValue(subject: Expr, use: (value: Expr) => Expr): Expr {
  let value: Value = null;
  const { type, evaluate } = use({ type: subject.type, evaluate: () => value });
  return {
    type,
    evaluate(row) {
      value = subject.evaluate(row);
      return evaluate(row);
    },
  };
}

/** AND is decided by the first false, and OR by the first true. Failing that, a null makes it null. */
export function connect(conditions: readonly Expr[], decisive: boolean): Expr {
  const evaluators = conditions.map((condition) => condition.evaluate);
  const evaluate = (row: Row) => {
    let result: Value = !decisive;
    for (const condition of evaluators) {
      const value = condition(row);
      if (value === decisive) return decisive;
      if (value === null) result = null;
    }
    return result;
  };
  return { type: BOOLEAN, evaluate };
}

function bindBetween(call: Call): Expr {
  const [subject, low, high] = call.args;
  return withValue(subject, (value) =>
    connect(
      [compared(call, value, low, (order) => order >= 0), compared(call, value, high, (order) => order <= 0)],
      false,
    ),
  );
}

function bindIn(call: Call): Expr {
  const { type, exprs, compare } = comparable(call, call.args);
  const [subject, ...candidates] = exprs;
  if (!candidates.every((candidate) => candidate.constant)) {
    const matches = (value: Expr) =>
      candidates.map((candidate) => strict(BOOLEAN, [value, candidate], (a: Value, b: Value) => compare(a, b) === 0));
    return withValue(subject, (value) => connect(matches(value), true));
  }
  const keyOf = keyMaker(type);
  const keys = new Set(candidates.map((candidate) => keyOf(candidate.evaluate(NO_ROW))));
  const otherwise = keys.has(null) ? null : false;
  return strict(BOOLEAN, [subject], (value: Value) => keys.has(keyOf(value)) || otherwise);
}

function bindNullSafeEqual(call: Call): Expr {
  const { exprs, compare } = comparable(call, call.args);
  const compareNullable = nullsFirst(compare);
  return nullAware(BOOLEAN, exprs, (left: Value, right: Value) => compareNullable(left, right) === 0);
}

function nullTest(whenNull: boolean): SqlFunction {
  return define(1, 1, ({ args: [{ evaluate }] }) => ({
    type: BOOLEAN,
    evaluate: (row) => (evaluate(row) === null) === whenNull,
  }));
}

function truthTest(truth: boolean | null): SqlFunction {
  return define(1, 1, (call) => nullAware(BOOLEAN, call.as(BOOLEAN), (value: Value) => value === truth));
}

export const PREDICATE_FUNCTIONS: FunctionTable = {
  equal_null: define(2, 2, bindNullSafeEqual),
  isnotnull: nullTest(false),
  isnull: nullTest(true),
};

export const PREDICATE_OPERATORS: FunctionTable = {
  '=': comparison(isEqual),
  '<>': comparison((order) => order !== 0),
  '<': comparison((order) => order < 0),
  '<=': comparison((order) => order <= 0),
  '>': comparison((order) => order > 0),
  '>=': comparison((order) => order >= 0),
  '<=>': PREDICATE_FUNCTIONS.equal_null,
  AND: define(2, MANY, (call) => connect(call.as(BOOLEAN), false)),
  OR: define(2, MANY, (call) => connect(call.as(BOOLEAN), true)),
  NOT: scalar([BOOLEAN], BOOLEAN, (value: boolean) => !value),
  BETWEEN: define(3, 3, bindBetween),
  IN: define(2, MANY, bindIn),
  'IS NULL': PREDICATE_FUNCTIONS.isnull,
  'IS NOT NULL': PREDICATE_FUNCTIONS.isnotnull,
  'IS TRUE': truthTest(true),
  'IS FALSE': truthTest(false),
  'IS UNKNOWN': truthTest(null),
};
