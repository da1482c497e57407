import { formatSchema } from '../../schema/format.ts';
import { arrayType, type DataType, mapType, type StructType, structType } from '../../schema/types.ts';
import type { Printer } from '../terminal/printer.ts';
import { printable, printableJson, printableLines } from '../terminal/text.ts';

export type SchemaFormat = 'ddl' | 'tree' | 'json';

/** For a person. A line break in a field's name must not pass for the next line of the tree. */
export function printableSchema(schema: StructType, format: SchemaFormat): string {
  if (format === 'json') return printableJson(formatSchema(schema, format));
  return printableLines(formatSchema(withPrintableNames(schema), format).trimEnd());
}

/** For another program where stdout is a pipe or a file, and so exact there. */
export function printSchema(out: Printer, schema: StructType, format: SchemaFormat): void {
  out.line(out.isTerminal ? printableSchema(schema, format) : formatSchema(schema, format).trimEnd());
}

function withPrintableNames(type: DataType): DataType {
  switch (type.kind) {
    case 'struct':
      return structType(
        type.fields.map((field) => ({ ...field, name: printable(field.name), type: withPrintableNames(field.type) })),
      );
    case 'array':
      return arrayType(withPrintableNames(type.element), type.containsNull);
    case 'map':
      return mapType(type.key, withPrintableNames(type.value), type.valueContainsNull);
    default:
      return type;
  }
}
