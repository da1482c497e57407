import { formatSchema, type SchemaFormat } from '../../schema/format.ts';
import type { DataType } from '../../schema/types.ts';
import type { Printer } from '../terminal/printer.ts';
import { printable, printableLines } from '../terminal/text.ts';

/** For a person. A tree escapes the line breaks in its names itself, so those left in it are its own. */
export function printableSchema(schema: DataType, format: SchemaFormat): string {
  const text = formatSchema(schema, format).trimEnd();
  return format === 'tree' ? printableLines(text) : printable(text);
}

/** For another program where stdout is a pipe or a file, and so exact there. */
export function printSchema(out: Printer, schema: DataType, format: SchemaFormat): void {
  out.line(out.isTerminal ? printableSchema(schema, format) : formatSchema(schema, format).trimEnd());
}
