import { type Format, FormatError, type SchemaReference } from '../formats/format.ts';
import { FORMATS } from '../formats/versions.ts';
import type { RegistryClient, SchemaText } from './client.ts';

export interface ResolvedSchema {
  readonly format: Format;
  readonly schema: unknown;
  /** Each comes after those that it refers to. */
  readonly references: readonly SchemaReference[];
}

/** Parses a registered schema, and fetches all that it refers to. Throws a FormatError where it cannot be used. */
export async function resolveSchema(client: RegistryClient, text: SchemaText): Promise<ResolvedSchema> {
  const schemaType = text.schemaType ?? 'AVRO';
  const format = Object.values(FORMATS).find((known) => known.schemaType === schemaType);
  if (format === undefined) throw new FormatError(`it is ${schemaType}, and only Avro and JSON Schema are read`);
  const references: SchemaReference[] = [];
  const seen = new Set<string>();

  async function fetchReferences(from: SchemaText): Promise<void> {
    for (const { name, subject, version } of from.references ?? []) {
      if (seen.has(name)) continue;
      seen.add(name);
      const target = await client.version(subject, version);
      if (target === undefined) throw new FormatError(`it refers to version ${version} of ${subject}, which is gone`);
      await fetchReferences(target);
      references.push({ name, schema: parse(target) });
    }
  }

  await fetchReferences(text);
  return { format, schema: parse(text), references };
}

function parse({ schema }: SchemaText): unknown {
  try {
    return JSON.parse(schema);
  } catch {
    throw new FormatError('it is not JSON');
  }
}
