import { formatType } from '../schema/format.ts';
import { parseSchema, parseType, SchemaSyntaxError } from '../schema/parse.ts';
import { ANY_KEY, ELEMENT, formatPath, type Path } from '../schema/path.ts';
import { type DataType, RESCUED_COLUMN, type StructType } from '../schema/types.ts';
import type { Range } from './problems.ts';

/** Reports a mistake in a schema, with its place in the schema's text where that is known. */
export type Reporter = (message: string, span?: Range) => undefined;

const NON_STRING_KEY = /(?<=\bMAP\s{0,9}<\s{0,9})(?!STRING\b|VARCHAR\b|CHAR\b)\w+/i;

/** DDL or StructType JSON. */
export function readSchema(text: string, report: Reporter): StructType | undefined {
  const schema = parse(parseSchema, text, report);
  return schema === undefined ? undefined : checkSchema(schema, report, text);
}

export function readType(text: string, report: Reporter): DataType | undefined {
  const type = parse(parseType, text, report);
  return type !== undefined && fitsJson(type, [], text, report) ? type : undefined;
}

export function checkSchema(schema: DataType, report: Reporter, text = ''): StructType | undefined {
  if (schema.kind !== 'struct')
    return report(`a schema lists fields, as in "id STRING, n INT"; this is the type ${formatType(schema)}`);
  const fits = fitsJson(schema, [], text, report);
  if (!schema.fields.some((field) => field.name === RESCUED_COLUMN)) return fits ? schema : undefined;
  return report(
    `${RESCUED_COLUMN} is added by driftgate, and cannot be declared; remove it`,
    lastSpanOf(RESCUED_COLUMN, text),
  );
}

function parse(parser: (text: string) => DataType, text: string, report: Reporter): DataType | undefined {
  try {
    return parser(text);
  } catch (error) {
    if (!(error instanceof SchemaSyntaxError)) throw error;
    return report(error.message, { start: error.offset, end: error.offset + error.length });
  }
}

/** Spark has types that no JSON object can fill. */
function fitsJson(type: DataType, path: Path, text: string, report: Reporter): boolean {
  if (type.kind === 'array') return fitsJson(type.element, [...path, ELEMENT], text, report);
  if (type.kind === 'map') {
    if (type.key.kind === 'string') return fitsJson(type.value, [...path, ANY_KEY], text, report);
    const key = NON_STRING_KEY.exec(text);
    const span = key === null ? undefined : { start: key.index, end: key.index + key[0].length };
    report(
      `${formatPath(path) || 'the MAP'} has keys of ${formatType(type.key)}, but JSON's keys are text; write MAP<STRING, ...>`,
      span,
    );
    return false;
  }
  if (type.kind !== 'struct') return true;
  const names = new Set<string>();
  const results = type.fields.map(({ name, type: inner }) => {
    const repeated = names.has(name);
    names.add(name);
    if (repeated) report(`${formatPath([...path, name])} is declared twice; keep one`, lastSpanOf(name, text));
    return fitsJson(inner, [...path, name], text, report) && !repeated;
  });
  return !results.includes(false);
}

function lastSpanOf(word: string, text: string): Range | undefined {
  const start = text.lastIndexOf(word);
  return start < 0 ? undefined : { start, end: start + word.length };
}
