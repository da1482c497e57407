import type { Row } from '../json/values.ts';
import type { StructType } from '../schema/types.ts';

/** One step, as a topology writes it. `compileSteps` checks the shape, so parsed YAML may be handed over as it is. */
export type Step =
  | { readonly where: string | boolean }
  | { readonly select: string | readonly string[] }
  | { readonly withColumns: Readonly<Record<string, string | number | boolean | null>> }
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
}

export interface CompiledSteps {
  readonly schema: StructType;
  /** Throws an EvaluationError. Adds the rows that each step removes to `removedByStep[stepIndex]`. */
  run(row: Row, removedByStep?: number[]): Row[];
  /** The paths of the input row that `drop` steps remove, as field names; arrays on the way are not marked. */
  readonly droppedPaths: string[][];
}

export const STEPS = {
  where: {
    description: 'Keeps the rows for which a condition is true.',
    example: 'where: size(payload.items) > 0',
  },
  select: {
    description: 'Replaces the columns with a list of expressions, as selectExpr does.',
    example: 'select: [event_id, "explode(payload.items) AS item"]',
  },
  withColumns: {
    description: 'Adds or replaces columns, given as name: expression.',
    example: 'withColumns: { day: to_date(ts) }',
  },
  drop: {
    description: 'Removes columns or nested fields.',
    example: 'drop: [ts, payload.email]',
  },
  rename: {
    description: 'Renames columns or nested fields, given as old: new.',
    example: 'rename: { ts: event_time }',
  },
  flatten: {
    description: 'Turns the fields of structs into columns named a_b_c.',
    example: 'flatten: true',
  },
  align: {
    description: 'Gives the rows a schema: its order, its types, and null for what is missing.',
    example: 'align: event_id STRING, ts DATE, note STRING',
  },
};

export function compileSteps(
  _schema: StructType | string,
  _steps: readonly Step[],
  _options: StepOptions = {},
): CompiledSteps {
  throw new Error('steps are not built yet');
}
