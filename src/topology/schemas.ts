import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { type DataType, RESCUED_COLUMN, type StructType, structType } from '../schema/types.ts';
import { checkSchema, readSchema } from './ddl.ts';
import type { Node } from './node.ts';
import type { RegistryPlan } from './plan.ts';
import { Source } from './problems.ts';
import type { SchemaSource } from './schema-source.ts';
import { readText } from './shapes.ts';
import { decodeTextFile, whyUnreadable } from './text-file.ts';

export type OutsideSchema =
  { readonly subject: string } | { readonly table: string; readonly url: string } | { readonly parquetFile: string };

/** Fetches a schema. An error's message is shown at the schema's place. Undefined leaves the schema unchecked. */
export type ResolveSchema = (schema: OutsideSchema, registry?: RegistryPlan) => Promise<DataType | undefined>;

export interface SchemaContext {
  /** The folder that paths start from. */
  readonly folder: string;
  readonly registry?: RegistryPlan;
  /** Whether the topology has a `registry` key, though its url may be empty. */
  readonly namesRegistry: boolean;
  readonly resolveSchema?: ResolveSchema;
  readonly offline: boolean;
  /** Gets a line for each schema that is not fetched. */
  readonly unchecked: string[];
}

const PARQUET_MAGIC = 'PAR1';

/** Undefined where the schema is wrong, which is reported, or was not fetched, which is noted. */
export async function loadSchema(source: SchemaSource, context: SchemaContext): Promise<StructType | undefined> {
  const { node } = source;
  if ('ddl' in source) return readSchema(source.ddl, (message, span) => node.report(message, span));
  if ('file' in source)
    return loadFile(isAbsolute(source.file) ? source.file : join(context.folder, source.file), node, context);
  const skipped = context.offline || context.resolveSchema === undefined;
  if ('subject' in source) {
    const what = `the subject ${source.subject}`;
    if (skipped && context.namesRegistry) return leaveUnchecked(what, node, context);
    if (context.registry === undefined) return node.report(`${what} needs a registry; set registry.url`);
    return fetchSchema({ subject: source.subject }, what, node, context);
  }
  const what = `the table ${source.table}`;
  if (skipped) return leaveUnchecked(what, node, context);
  const url = readText(source.url, 'url');
  if (url === '') return source.url.report('url is empty; write it as postgres://user@host/database');
  return url === undefined ? undefined : fetchSchema({ table: source.table, url }, what, node, context);
}

async function loadFile(file: string, node: Node, context: SchemaContext): Promise<StructType | undefined> {
  let text: string | undefined;
  try {
    if (!isParquet(file)) text = decodeTextFile(readFileSync(file));
  } catch (error) {
    return node.report(`the schema file ${file} ${whyUnreadable(error)}`);
  }
  if (text === undefined) return fetchSchema({ parquetFile: file }, `the Parquet file ${file}`, node, context);
  if (text.trim() === '') return node.report(`the schema file ${file} is empty`);
  const source = new Source(file, text, node.source.problems);
  return readSchema(text, (message, span = { start: 0, end: 1 }) => {
    source.report(span, message);
    return undefined;
  });
}

/** Only the first bytes are read, since a Parquet file may be of any size. */
export function isParquet(file: string): boolean {
  const head = Buffer.alloc(PARQUET_MAGIC.length);
  const descriptor = openSync(file, 'r');
  try {
    readSync(descriptor, head);
  } finally {
    closeSync(descriptor);
  }
  return head.toString('latin1') === PARQUET_MAGIC || file.toLowerCase().endsWith('.parquet');
}

async function fetchSchema(
  wanted: OutsideSchema,
  what: string,
  node: Node,
  context: SchemaContext,
): Promise<StructType | undefined> {
  let schema: DataType | undefined;
  try {
    schema = await context.resolveSchema?.(wanted, context.registry);
  } catch (error) {
    return node.report(`cannot read the schema of ${what}: ${(error as Error).message}`);
  }
  if (schema === undefined) return leaveUnchecked(what, node, context);
  // The source may be driftgate's own output, and cannot be edited as DDL can.
  if (schema.kind === 'struct') schema = structType(schema.fields.filter((field) => field.name !== RESCUED_COLUMN));
  return checkSchema(schema, (message) => node.report(`in ${what}, ${message}`));
}

function leaveUnchecked(what: string, node: Node, { unchecked }: SchemaContext): undefined {
  const { file, line, column, message } = node.source.locate(
    node.range,
    `the schema of ${what}, and the steps that use it, were not checked`,
  );
  unchecked.push(`${file}:${line}:${column}  ${message}`);
  return undefined;
}
