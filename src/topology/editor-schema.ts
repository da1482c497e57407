import { TOPOLOGY } from './definition.ts';
import type { JsonSchema } from './shapes.ts';

/** The content of topology.schema.json. Draft 7 is the newest that editors all read. */
export const EDITOR_SCHEMA: JsonSchema = {
  $schema: 'http://json-schema.org/draft-07/schema#',
  title: 'driftgate topology',
  ...TOPOLOGY.jsonSchema,
};
