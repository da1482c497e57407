import { widen } from '../drift/widen.ts';
import {
  arrayType,
  type DataType,
  mapType,
  type StructField,
  type StructType,
  structType,
  VOID,
} from '../schema/types.ts';

/** Spark's `unionByName` with missing columns allowed. Numbers widen; in a conflict the first type stands. */
export function unionByName(first: StructType, second: StructType): StructType {
  const fields = new Map<string, StructField>();
  for (const field of [...first.fields, ...second.fields]) {
    const known = fields.get(field.name);
    fields.set(field.name, { ...(known ?? field), type: unite(known?.type ?? VOID, field.type), nullable: true });
  }
  return structType([...fields.values()]);
}

/** Everything comes out nullable, since a value that conflicts becomes null. */
function unite(first: DataType, second: DataType): DataType {
  const type = widen(first, second) ?? first;
  const other = type === first && second.kind === type.kind ? second : VOID;
  switch (type.kind) {
    case 'struct':
      return unionByName(type, other.kind === 'struct' ? other : structType([]));
    case 'array':
      return arrayType(unite(type.element, other.kind === 'array' ? other.element : VOID));
    case 'map':
      return mapType(type.key, unite(type.value, other.kind === 'map' ? other.value : VOID));
    default:
      return type;
  }
}
