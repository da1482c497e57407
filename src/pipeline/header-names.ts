/** The headers that driftgate adds. Their names and meanings are stored for ever, so none may change. */
export const TYPE_HEADER = 'driftgate.type';
export const VERSION_HEADER = 'driftgate.schema.version';
/** Only in a topic that is not its type's first: the source record, by `formatOrigin` in kafka/headers.ts. */
export const SOURCE_HEADER = 'driftgate.source';
export const ERROR_PREFIX = 'driftgate.error.';
