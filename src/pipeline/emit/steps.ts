import { compileRowReader } from '../../json/read.ts';
import { scalarWriter } from '../../json/scalars.ts';
import type { Row, Value } from '../../json/values.ts';
import { compileWriter } from '../../json/write.ts';
import type { StructType } from '../../schema/types.ts';
import { hold, withBudget } from '../../sql/budget.ts';
import { CompileError, EvaluationError } from '../../sql/errors.ts';
import { compileExpression } from '../../sql/expression.ts';
import type { TracedSteps } from '../../sql/steps.ts';
import { markColumns } from '../../sql/typing/columns.ts';
import type { Use } from '../../sql/typing/lineage.ts';
import { holdJson, needRoomToWrite, ownBytes } from '../../sql/values/size.ts';
import type { Plan, RoutePlan } from '../../topology/plan.ts';
import { type Failure, failure } from '../failures.ts';
import type { Fitted } from '../fit/rescue.ts';
import { neededFields } from './needed-fields.ts';
import { compileRouteSteps } from './output-schema.ts';
import { RescuedValues } from './rescued-values.ts';
import { compileRowAppender, type RowAppender } from './row-text.ts';

/** A record's rows. Without steps there is one, and its text is the record's own. */
export interface Shaped {
  readonly rows: readonly Row[];
  readonly keys: readonly (Buffer | null)[] | undefined;
  readonly removedByStep: number[];
  /** Undefined where there are no steps. */
  readonly writeRow: RowAppender | undefined;
}

type KeyOf = (row: Row, input: Row) => Buffer | null;

/** A route's steps and `output.key`, compiled for one schema. Only these make values of a record. */
export class Shaper {
  /** After the steps. */
  readonly schema: StructType;
  private readonly writeRow: Shaped['writeRow'];
  private readonly readRow: ReturnType<typeof compileRowReader>;
  private readonly steps: TracedSteps | undefined;
  private readonly rescued: RescuedValues | undefined;
  private readonly keyOf: KeyOf | undefined;
  private readonly keyReads: Use[] = [];
  private readonly limits: Plan['limits'];
  private readonly fillsNulls: boolean;

  static isNeededFor({ steps, output }: RoutePlan): boolean {
    return steps.length > 0 || output.key !== undefined;
  }

  /** Throws a CompileError. */
  constructor(plan: Plan, route: RoutePlan, schema: StructType, now: () => Date) {
    const { output } = route;
    this.steps = compileRouteSteps(plan, route, schema, () => now().getTime());
    this.schema = this.steps?.schema ?? schema;
    this.rescued = this.steps && new RescuedValues(this.steps);
    this.limits = plan.limits;
    this.fillsNulls = this.steps !== undefined && output.nulls === 'fill';
    this.writeRow = this.steps && compileRowAppender(this.schema, output.nulls);
    this.keyOf = output.key === undefined ? undefined : compileKey(output.key, schema, this.schema, this.keyReads);
    this.readRow = compileRowReader(schema, neededFields(route));
  }

  /** Whether a function or a cast is given a field of this name, in a step or in the key. */
  reads(name: string): boolean {
    const isOfField = ({ origin }: Use) =>
      origin.some((segment) => typeof segment === 'string' && segment.includes(name));
    return this.steps?.fates.read.some(isOfField) || this.keyReads.some(isOfField);
  }

  /** Also brings `fitted.rescued` up to date. */
  shape(fitted: Fitted): Shaped | Failure {
    return withBudget(this.limits, () => this.shapeWithinBudget(fitted));
  }

  private shapeWithinBudget(fitted: Fitted): Shaped | Failure {
    const { steps, keyOf } = this;
    const { bytes, start, end } = fitted.text;
    const removedByStep: number[] = [];
    try {
      holdJson(bytes, start, end);
      const input = this.readRow(bytes, start, end);
      const rows = steps === undefined ? [input] : steps.run(input, removedByStep);
      const failed = this.rescued?.settle(fitted, rows.length > 0);
      if (failed !== undefined) return failed;
      if (this.fillsNulls) for (const row of rows) needRoomToWrite(row, this.schema, true);
      return { rows, removedByStep, writeRow: this.writeRow, keys: keyOf && rows.map((row) => keyOf(row, input)) };
    } catch (error) {
      if (error instanceof EvaluationError) return stepFailure(error);
      throw error;
    }
  }
}

export function stepFailure(error: CompileError | EvaluationError): Failure {
  const code = error instanceof EvaluationError && error.tooManyRows ? 'too_many_rows' : 'step_failed';
  if (error.step === undefined && code === 'too_many_rows') return failure(code, error.message);
  const place = error.step === undefined ? 'output.key' : `step ${error.step + 1}`;
  return failure(code, `${place}: ${error.message}`);
}

function compileKey(text: string, input: StructType, output: StructType, reads: Use[]): KeyOf {
  try {
    return compileKeyOn(output, text, reads);
  } catch (error) {
    if (!(error instanceof CompileError) || input === output) throw error;
    const keyOfInput = compileKeyOn(input, text, reads);
    return (_row, inputRow) => keyOfInput(inputRow);
  }
}

/** A STRING or BINARY is the key as it is. Any other value is its JSON text, without quotes. */
function compileKeyOn(schema: StructType, text: string, reads: Use[]): (row: Row) => Buffer | null {
  const { type, evaluate, read } = compileExpression(markColumns(schema, schema), text);
  for (const use of read) reads.push(use);
  const write = compileWriter(type, { nulls: 'omit', scalar: scalarWriter });
  const toBytes = (value: Value): Buffer => {
    if (typeof value === 'string') return Buffer.from(value);
    if (value instanceof Uint8Array) return Buffer.from(value);
    return Buffer.from(write(value).replace(/^"(.*)"$/, '$1'));
  };
  return (row) => {
    const value = evaluate(row) ?? null;
    if (value === null) return null;
    needRoomToWrite(value, type, false);
    const key = toBytes(value);
    hold(ownBytes(key));
    return key;
  };
}
