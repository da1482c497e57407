import { formatType } from './format.ts';
import { type SchemaInput, toSchema } from './parse.ts';
import { ANY_KEY, ELEMENT, extendPath } from './path.ts';
import type { DataType, StructType } from './types.ts';

/** One difference. `path` reads like `items[].price` or `carts.*`; types are DDL text. */
export type SchemaChange =
  | { readonly kind: 'added'; readonly path: string; readonly type: string }
  | { readonly kind: 'removed'; readonly path: string; readonly type: string }
  | { readonly kind: 'retyped'; readonly path: string; readonly from: string; readonly to: string }
  | { readonly kind: 'nullability'; readonly path: string; readonly from: boolean; readonly to: boolean };

export interface DiffOptions {
  /** Leaves out the `nullability` changes. */
  readonly ignoreNullable?: boolean;
}

/** What changes from schema `a` to schema `b`; empty when nothing does. Field order and metadata do not count. */
export function diffSchemas(a: SchemaInput, b: SchemaInput, options: DiffOptions = {}): SchemaChange[] {
  const changes: SchemaChange[] = [];
  compareTypes(toSchema(a), toSchema(b), '', changes);
  return options.ignoreNullable ? changes.filter((change) => change.kind !== 'nullability') : changes;
}

function compareTypes(a: DataType, b: DataType, path: string, changes: SchemaChange[]): void {
  if (a.kind === 'struct' && b.kind === 'struct') {
    compareStructs(a, b, path, changes);
  } else if (a.kind === 'array' && b.kind === 'array') {
    const elementPath = extendPath(path, ELEMENT);
    compareNullability(a.containsNull, b.containsNull, elementPath, changes);
    compareTypes(a.element, b.element, elementPath, changes);
  } else if (a.kind === 'map' && b.kind === 'map' && formatType(a.key) === formatType(b.key)) {
    const valuePath = extendPath(path, ANY_KEY);
    compareNullability(a.valueContainsNull, b.valueContainsNull, valuePath, changes);
    compareTypes(a.value, b.value, valuePath, changes);
  } else {
    const from = formatType(a);
    const to = formatType(b);
    if (from !== to) changes.push({ kind: 'retyped', path, from, to });
  }
}

function compareStructs(a: StructType, b: StructType, parent: string, changes: SchemaChange[]): void {
  const unmatched = new Map(b.fields.map((field) => [field.name, field]));
  for (const field of new Map(a.fields.map((each) => [each.name, each])).values()) {
    const path = extendPath(parent, field.name);
    const other = unmatched.get(field.name);
    if (other === undefined) {
      changes.push({ kind: 'removed', path, type: formatType(field.type) });
      continue;
    }
    unmatched.delete(field.name);
    compareNullability(field.nullable, other.nullable, path, changes);
    compareTypes(field.type, other.type, path, changes);
  }
  for (const { name, type } of unmatched.values()) {
    changes.push({ kind: 'added', path: extendPath(parent, name), type: formatType(type) });
  }
}

function compareNullability(from: boolean, to: boolean, path: string, changes: SchemaChange[]): void {
  if (from !== to) changes.push({ kind: 'nullability', path, from, to });
}
