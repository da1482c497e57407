import type { Row, Value } from '../../json/values.ts';
import { formatType } from '../../schema/format.ts';
import { DDL_NAMES } from '../../schema/names.ts';
import { BOOLEAN, type DataType, decimalType, INT, type SimpleKind, STRING, VOID } from '../../schema/types.ts';
import { EvaluationError, shorten } from '../errors.ts';
import { type Call, define, type FunctionTable, MANY, type SqlFunction } from '../typing/call.ts';
import { constant, type Expr, nullAware } from '../typing/expr.ts';
import { cast, converter } from '../values/cast.ts';
import { compared, isEqual, orderOf, withValue } from './predicates.ts';

const NULL = constant(VOID, null);
const ZERO = constant(INT, 0);

/** The result of the first condition that is true, else the one result that is left over, else null. */
function choose(call: Call, conditions: readonly Expr[], choices: readonly Expr[]): Expr {
  const { type, exprs } = call.unify(choices);
  const otherwise = exprs[conditions.length] ?? NULL;
  const evaluate = (row: Row) => {
    for (let index = 0; index < conditions.length; index++) {
      if (conditions[index].evaluate(row) === true) return exprs[index].evaluate(row);
    }
    return otherwise.evaluate(row);
  };
  return { type, evaluate };
}

/** From `first` on, the arguments are WHEN and THEN in turn, and perhaps a last ELSE. */
function bindBranches(call: Call, first: number, condition: (index: number) => Expr): Expr {
  const conditions: Expr[] = [];
  const choices: Expr[] = [];
  for (let index = first; index < call.args.length; index++) {
    const isWhen = (index - first) % 2 === 0 && index < call.args.length - 1;
    if (isWhen) conditions.push(condition(index));
    else choices.push(call.args[index]);
  }
  return choose(call, conditions, choices);
}

function bindCaseWhen(call: Call): Expr {
  return bindBranches(call, 0, (index) => {
    // Spark takes NULL for the condition of if, and not of CASE.
    if (call.name !== 'if' && call.args[index].type.kind === 'void') throw call.mismatch(index, 'BOOLEAN');
    return call.exactly(index, BOOLEAN);
  });
}

function bindCase(call: Call): Expr {
  return withValue(call.args[0], (value) =>
    bindBranches(call, 1, (index) => compared(call, value, call.args[index], isEqual)),
  );
}

function coalesce(call: Call, choices = call.args): Expr {
  const { type, exprs } = call.unify(choices);
  const evaluate = (row: Row) => {
    for (const expr of exprs) {
      const value = expr.evaluate(row);
      if (value !== null) return value;
    }
    return null;
  };
  return { type, evaluate };
}

function nullIf(call: Call, unwanted: Expr): Expr {
  return withValue(call.args[0], (value) => choose(call, [compared(call, value, unwanted, isEqual)], [NULL, value]));
}

function bindNvl2(call: Call): Expr {
  const [subject, ...choices] = call.args;
  return choose(call, [nullAware(BOOLEAN, [subject], (value: Value) => value !== null)], choices);
}

/** Of the values that are not null, the greatest for a `direction` of 1 and the least for -1. */
export function extremeFinder(call: Call, type: DataType, direction: number): (values: readonly Value[]) => Value {
  const compare = orderOf(call, type);
  const better = (best: Value, value: Value) =>
    value !== null && (best === null || compare(value, best) * direction > 0) ? value : best;
  return (values) => values.reduce(better, null);
}

function extreme(direction: number): SqlFunction {
  return define(2, MANY, (call) => {
    const { type, exprs } = call.unify(call.args, false);
    const find = extremeFinder(call, type, direction);
    return nullAware(type, exprs, (...values: Value[]) => find(values));
  });
}

function raise(message: Value): never {
  throw new EvaluationError(shorten(String(message)));
}

function bindAssertion(call: Call): Expr {
  return nullAware(VOID, call.as(BOOLEAN, STRING), (holds: Value, message: Value = 'it is not true') =>
    holds === true ? null : raise(message),
  );
}

/** In Spark's short form, such as `struct<id:bigint>`. */
function typeName(type: DataType): string {
  if (type.kind === 'array') return `array<${typeName(type.element)}>`;
  if (type.kind === 'map') return `map<${typeName(type.key)},${typeName(type.value)}>`;
  if (type.kind !== 'struct') return formatType(type).toLowerCase();
  return `struct<${type.fields.map((field) => `${field.name}:${typeName(field.type)}`).join()}>`;
}

function castTo(type: DataType): SqlFunction {
  return define(1, 1, (call) => {
    if (converter(call.args[0].type, type) === undefined)
      throw call.mismatch(0, `what can be cast to ${formatType(type)}`);
    return cast(call.args[0], type);
  });
}

const CAST_KINDS: SimpleKind[] = [
  'binary',
  'boolean',
  'byte',
  'short',
  'integer',
  'long',
  'float',
  'double',
  'string',
  'date',
  'timestamp',
];

export const TYPE_FUNCTIONS: FunctionTable = {
  ...Object.fromEntries(CAST_KINDS.map((kind) => [DDL_NAMES[kind].toLowerCase(), castTo({ kind })])),
  decimal: castTo(decimalType(10, 0)),
  typeof: define(1, 1, (call) => constant(STRING, typeName(call.args[0].type))),
};

export const CONDITIONAL_FUNCTIONS: FunctionTable = {
  assert_true: define(1, 2, bindAssertion),
  coalesce: define(1, MANY, coalesce),
  greatest: extreme(1),
  if: define(3, 3, bindCaseWhen),
  ifnull: define(2, 2, coalesce),
  least: extreme(-1),
  nullif: define(2, 2, (call) => nullIf(call, call.args[1])),
  nullifzero: define(1, 1, (call) => nullIf(call, ZERO)),
  nvl: define(2, 2, coalesce),
  nvl2: define(3, 3, bindNvl2),
  raise_error: define(1, 1, (call) => nullAware(VOID, call.as(STRING), raise)),
  zeroifnull: define(1, 1, (call) => coalesce(call, [call.args[0], ZERO])),
};

export const CONDITIONAL_OPERATORS: FunctionTable = {
  CASE: define(3, MANY, bindCase),
  'CASE WHEN': define(2, MANY, bindCaseWhen),
};
