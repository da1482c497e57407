/** How deep types and JSON texts may nest. It is Spark's limit for JSON, and far inside the call stack. */
export const MAX_NESTING = 1000;

/** A schema that cannot be read, merged or used. */
export class SchemaError extends Error {
  override name = 'SchemaError';
}

/** The text of a schema is wrong. The message gives the cause, and `offset` the place. */
export class SchemaSyntaxError extends SchemaError {
  override name = 'SchemaSyntaxError';
  /** The index in the text of the first character at fault. */
  readonly offset: number;
  /** How many characters to underline. */
  readonly length: number;

  constructor(message: string, offset: number, length = 1) {
    super(message);
    this.offset = offset;
    this.length = length;
  }
}

/**
 * A fault that the user can fix. Its message is one line that says how, and is shown with no stack trace. It is in the
 * lowest folder because every other throws it.
 */
export class OperatorError extends Error {
  override name = 'OperatorError';
}

/** The arguments make no sense. The message is one line that says what to type instead. */
export class UsageError extends Error {
  override name = 'UsageError';
}
