export function describeError(error: unknown): string {
  // A connection tried over several addresses fails with an empty message of its own.
  if (error instanceof AggregateError && error.message === '') return describeError(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** Node's `ENOENT`, or PostgreSQL's `28P01`. */
export function errorCode(error: unknown): unknown {
  return error instanceof Error && 'code' in error ? error.code : undefined;
}
