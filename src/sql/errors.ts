/** Offsets into an expression's text; `end` is exclusive. */
export interface Span {
  readonly start: number;
  readonly end: number;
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
