import type { Row } from '../json/values.ts';
import { closest } from '../schema/suggest.ts';
import { type DataType, isNested, RESCUED_COLUMN, type StructType } from '../schema/types.ts';
import { release, withBudget } from './budget.ts';
import { CompileError, EvaluationError, within } from './errors.ts';
import { rowSchema } from './expression.ts';
import { compileAlign } from './steps/align.ts';
import { compileDrop, compileFillna, compileRename } from './steps/edit.ts';
import { compileFlatten } from './steps/flatten.ts';
import { compileSelect, compileWithColumns } from './steps/select.ts';
import { isMapping, type Stage } from './steps/stage.ts';
import { compileWhere } from './steps/where.ts';
import { compileWithFields } from './steps/with-fields.ts';
import { parseExpression } from './syntax/parser.ts';
import { bind } from './typing/bind.ts';
import { markColumns, unmarkColumns } from './typing/columns.ts';
import type { Fates } from './typing/lineage.ts';
import { Runtime, type Unparsed } from './typing/runtime.ts';
import { rowScope, type Scope } from './typing/scope.ts';
import { needRoomToWriteRows, rowBytes } from './values/size.ts';

/** One step, as a topology writes it. `compileSteps` checks the shape, so parsed YAML may be handed over as it is. */
export type Step =
  | { readonly where: string | boolean }
  | { readonly select: string | readonly string[] }
  | { readonly withColumns: Readonly<Record<string, string | number | boolean | null>> }
  | { readonly withFields: Readonly<Record<string, string | number | boolean | null>> }
  | { readonly fillna: Readonly<Record<string, string | number | bigint | boolean>> }
  | { readonly drop: string | readonly string[] }
  | { readonly rename: Readonly<Record<string, string>> }
  | { readonly flatten: true | string | readonly string[] | FlattenOptions }
  | { readonly align: string | StructType };

export interface FlattenOptions {
  /** The struct columns to flatten. All of them by default. */
  readonly columns?: string | readonly string[];
  /** `_` by default. */
  readonly separator?: string;
}

export interface StepOptions {
  /** The most rows that one input row may become. 100,000 by default. */
  readonly rowsPerRecord?: number;
  /** The clock of `current_timestamp()`, in milliseconds since 1970. */
  readonly now?: () => number;
  /**
   * The part of the schema that the steps were written for. The other fields, which were learned from data, then
   * never take the place of a name that a step uses, and do not count where struct fields go by position.
   */
  readonly declared?: StructType;
}

export interface CompiledSteps {
  readonly schema: StructType;
  /** Throws an EvaluationError. Adds the rows that each step removes to `removedByStep[stepIndex]`. */
  run(row: Row, removedByStep?: number[]): Row[];
  /** The paths of the input row that `drop` steps remove, as field names; arrays on the way are not marked. */
  readonly droppedPaths: string[][];
}

export interface TracedSteps extends Pick<CompiledSteps, 'schema' | 'run'> {
  readonly fates: Fates;
  /** Of the last record that was run. */
  unparsed(): readonly Unparsed[];
}

export const STEPS = {
  where: {
    description: 'Keeps the rows for which a condition is true.',
    example: 'where: size(payload.items) > 0',
    compile: compileWhere,
  },
  select: {
    description: 'Replaces the columns with a list of expressions, as selectExpr does.',
    example: 'select: [event_id, "explode(payload.items) AS item"]',
    compile: compileSelect,
  },
  withColumns: {
    description: 'Adds or replaces columns, given as name: expression.',
    example: 'withColumns: { day: to_date(ts) }',
    compile: compileWithColumns,
  },
  withFields: {
    description: 'Adds or replaces nested fields, given as path: expression.',
    example: 'withFields: { payload.email: lower(payload.email) }',
    compile: compileWithFields,
  },
  fillna: {
    description: 'Gives null or absent fields a value, as path: value.',
    example: 'fillna: { payload.email: unknown }',
    compile: compileFillna,
  },
  drop: {
    description: 'Removes columns or nested fields.',
    example: 'drop: [ts, payload.email]',
    compile: compileDrop,
  },
  rename: {
    description: 'Renames columns or nested fields, given as old: new.',
    example: 'rename: { ts: event_time }',
    compile: compileRename,
  },
  flatten: {
    description: 'Turns the fields of structs into columns named a_b_c.',
    example: 'flatten: true',
    compile: compileFlatten,
  },
  align: {
    description: 'Gives the rows a schema: its order, its types, and null for what is missing.',
    example: 'align: event_id STRING, ts DATE, note STRING',
    compile: compileAlign,
  },
};

/** Types the steps over rows of a schema and compiles them, once the functions are loaded. Throws a CompileError. */
export function compileSteps(
  schema: DataType | string,
  steps: readonly Step[],
  options: StepOptions = {},
): CompiledSteps {
  const { schema: output, run, fates } = traceSteps(schema, steps, options);
  const droppedPaths = fates.dropped.map((origin) => origin.filter((name) => typeof name === 'string'));
  return { schema: output, run, droppedPaths };
}

/** As `compileSteps`, with what the pipeline needs so that no value is lost. */
export function traceSteps(
  schema: DataType | string,
  steps: readonly Step[],
  options: StepOptions,
  key?: string,
): TracedSteps {
  const runtime = new Runtime(options.rowsPerRecord, options.now);
  const input = rowSchema(schema);
  const marked = markColumns(input, options.declared ?? input);
  let current = marked;
  const stages = steps.map((step, index) => {
    const stage = within({ step: index }, () => keepingNameFree(current, compileStep(step, current, runtime)));
    current = stage.schema;
    return stage;
  });
  if (key !== undefined && runtime.lineage.dropsAny) noteReadsOf(key, rowScope(marked, runtime));
  const fates = runtime.lineage.finish(current);
  return { schema: unmarkColumns(current), run: runner(stages, runtime), fates, unparsed: () => runtime.unparsed };
}

function compileStep(step: unknown, schema: StructType, runtime: Runtime): Stage {
  const entries = isMapping(step) ? Object.entries(step) : [];
  if (entries.length !== 1) throw new CompileError(`a step has one name and its value, as in ${STEPS.where.example}`);
  const [[name, value]] = entries;
  if (Object.hasOwn(STEPS, name)) return STEPS[name as keyof typeof STEPS].compile(value, schema, runtime);
  const names = Object.keys(STEPS);
  const guess = closest(name, names);
  const advice = guess === undefined ? `the steps are ${names.join(', ')}` : `did you mean ${guess}?`;
  throw new CompileError(`unknown step ${name}; ${advice}`);
}

/** The pipeline adds the rescued column after the steps, and a row cannot have it twice. */
function keepingNameFree(input: StructType, stage: Stage): Stage {
  const hasRescued = ({ fields }: StructType) => fields.some((field) => field.name === RESCUED_COLUMN);
  if (!hasRescued(stage.schema) || hasRescued(input)) return stage;
  throw new CompileError(`the name ${RESCUED_COLUMN} is kept for rescued values; give this column another`);
}

function runner(stages: readonly Stage[], runtime: Runtime): CompiledSteps['run'] {
  // Kept apart until the record is through, since one that fails is quarantined whole and loses no rows.
  const removed = stages.map(() => 0);
  const isFlat = stages.at(-1)?.schema.fields.every(({ type }) => !isNested(type)) === true;
  const run: CompiledSteps['run'] = (record, removedByStep) => {
    runtime.beginRecord();
    let rows = [record];
    let index = 0;
    let bytesOfRows = 0;
    try {
      for (; index < stages.length && rows.length > 0; index++) {
        const output: Row[] = [];
        removed[index] = 0;
        for (const row of rows) removed[index] += stages[index].apply(row, output);
        if (stages[index].schema !== stages[index - 1]?.schema) {
          // The rows before the step are garbage now, though the values in them live on.
          release(bytesOfRows);
          bytesOfRows = output[0] === record ? 0 : output.length * rowBytes(stages[index].schema.fields.length);
        }
        rows = output;
        if (index === stages.length - 1) needRoomToWriteRows(rows, stages[index].schema, isFlat);
      }
    } catch (error) {
      if (error instanceof EvaluationError) error.step = index;
      throw error;
    }
    for (let step = 0; removedByStep !== undefined && step < index; step++) {
      if (removed[step] > 0) removedByStep[step] = (removedByStep[step] ?? 0) + removed[step];
    }
    return rows;
  };
  return (record, removedByStep) => withBudget(runtime, () => run(record, removedByStep));
}

/** An `output.key` that names the input reads it as a step does. One that does not compile there names the output. */
function noteReadsOf(key: string, scope: Scope): void {
  try {
    bind(parseExpression(key), scope);
  } catch (error) {
    if (!(error instanceof CompileError)) throw error;
  }
}
