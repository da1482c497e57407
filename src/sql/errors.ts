/** Offsets into an expression's text; `end` is exclusive. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** A part of a step's value, and where a CompileError finds it. */
export interface Item {
  readonly item?: number | string;
  readonly expression: string;
}

/** A step or an expression that cannot be parsed or typed. The message gives the cause; the fields give the place. */
export class CompileError extends Error {
  override readonly name = 'CompileError';
  /** The index of the step. */
  step?: number;
  /** Within the step's value: an index into its list, or a key of its mapping. Absent where the value is one string. */
  item?: number | string;
  /** The text that `start` and `end` point into. For `rename`, that is the key. */
  expression?: string;
  start?: number;
  end?: number;

  constructor(message: string, span?: Span) {
    super(message);
    this.start = span?.start;
    this.end = span?.end;
  }
}

/** A step or an expression that fails on one row: an overflow, a cast, an index past the end. */
export class EvaluationError extends Error {
  override readonly name = 'EvaluationError';
  /** The index of the step. */
  step?: number;
  /** Whether the cause is `limits.rowsPerRecord`. */
  readonly tooManyRows: boolean;

  constructor(message: string, tooManyRows = false) {
    super(message);
    this.tooManyRows = tooManyRows;
  }
}

const QUOTED_CHARACTERS = 80;

/** Runs a part of a compilation, and gives its error whatever it does not yet know of its place. */
export function within<T>(place: Pick<CompileError, 'step' | 'item' | 'expression'>, compile: () => T): T {
  try {
    return compile();
  } catch (error) {
    if (error instanceof CompileError) {
      error.step ??= place.step;
      error.item ??= place.item;
      error.expression ??= place.expression;
    }
    throw error;
  }
}

/** Names the expression that failed. A RangeError is JavaScript's own limit on a string or an array, which data can reach. */
export function explainFailure(error: unknown, expression: string): unknown {
  if (!(error instanceof EvaluationError || error instanceof RangeError)) return error;
  const tooManyRows = error instanceof EvaluationError && error.tooManyRows;
  return new EvaluationError(`${shorten(expression)}: ${error.message}`, tooManyRows);
}

/** Keeps messages, which end up in record headers, to a bounded size. */
export function shorten(text: string): string {
  return text.length > QUOTED_CHARACTERS ? `${text.slice(0, QUOTED_CHARACTERS)}...` : text;
}
