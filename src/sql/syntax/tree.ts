import type { Value } from '../../json/values.ts';
import type { DataType } from '../../schema/types.ts';
import type { Span } from '../errors.ts';

/** A parsed expression, not yet typed. */
export type Node = Literal | ColumnName | FieldAccess | Subscript | CallNode | Cast | Lambda | Star | Alias | Interval;

export interface Literal extends Span {
  readonly kind: 'literal';
  readonly type: DataType;
  readonly value: Value;
}

export interface ColumnName extends Span {
  readonly kind: 'column';
  readonly name: string;
}

export interface FieldAccess extends Span {
  readonly kind: 'field';
  readonly base: Node;
  readonly name: string;
}

export interface Subscript extends Span {
  readonly kind: 'subscript';
  readonly base: Node;
  readonly index: Node;
}

/** A function call. Operators, CASE and the predicates are calls too, under names in upper case or symbols. */
export interface CallNode extends Span {
  readonly kind: 'function' | 'operator';
  readonly name: string;
  readonly args: readonly Node[];
}

export interface Cast extends Span {
  readonly kind: 'cast';
  readonly operand: Node;
  readonly type: DataType;
  /** A `literal` is written `DATE '2024-03-01'`, and fails when it is compiled. */
  readonly form: 'cast' | 'try_cast' | 'literal';
}

interface Lambda extends Span {
  readonly kind: 'lambda';
  readonly parameters: readonly string[];
  readonly body: Node;
}

export interface Star extends Span {
  readonly kind: 'star';
  readonly base?: Node;
  readonly except: readonly ColumnName[];
}

export interface Alias extends Span {
  readonly kind: 'alias';
  readonly operand: Node;
  /** Several only for a generator. */
  readonly names: readonly string[];
}

export interface Interval extends Span {
  readonly kind: 'interval';
  readonly months: number;
  readonly micros: bigint;
  /** Whether a unit below the day was written, which makes a TIMESTAMP of a DATE. */
  readonly hasTime: boolean;
}
