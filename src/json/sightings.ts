import {
  arrayType,
  type DataType,
  DOUBLE,
  decimalType,
  MAX_PRECISION,
  STRING,
  type StructField,
  structField,
  structType,
} from '../schema/types.ts';

export type SightedKind =
  'void' | 'boolean' | 'long' | 'decimal' | 'double' | 'timestamp' | 'array' | 'struct' | 'string';

/** Each holds the ones before it. */
const NUMBERS: readonly SightedKind[] = ['long', 'decimal', 'double'];
/** Spark takes BIGINT for DECIMAL(20,0). */
const LONG_DIGITS = 20;

/**
 * What has been seen at one place in the data. Merging is done in place and in any order, so the cost of a record does
 * not depend on how many fields the earlier ones had.
 */
export class Sightings {
  kind: SightedKind;
  wholeDigits: number;
  scale = 0;
  element: Sightings | undefined = undefined;
  fields: Map<string, Sightings> | undefined = undefined;

  constructor(kind: SightedKind) {
    this.kind = kind;
    this.wholeDigits = kind === 'long' ? LONG_DIGITS : 0;
  }

  /** Takes over parts of `other`, which must not be used again. */
  merge(other: Sightings): void {
    if (other.kind === 'void') return;
    this.kind = commonKind(this.kind, other.kind);
    this.wholeDigits = Math.max(this.wholeDigits, other.wholeDigits);
    this.scale = Math.max(this.scale, other.scale);
    if (this.kind === 'array') this.mergeElement(other.element);
    else if (this.kind === 'struct') this.mergeFields(other.fields);
  }

  /** Undefined for what Spark leaves out of a schema: empty structs, and under `dropNulls` what was only ever null. */
  toType(dropNulls: boolean): DataType | undefined {
    switch (this.kind) {
      case 'void':
        return dropNulls ? undefined : STRING;
      case 'decimal': {
        const precision = this.wholeDigits + this.scale;
        return precision > MAX_PRECISION ? DOUBLE : decimalType(precision, this.scale);
      }
      case 'array': {
        const element = this.element?.toType(dropNulls);
        return element && arrayType(element);
      }
      case 'struct':
        return this.toStruct(dropNulls);
      default:
        return { kind: this.kind };
    }
  }

  private toStruct(dropNulls: boolean): DataType | undefined {
    const fields: StructField[] = [];
    for (const [name, sightings] of this.fields ?? []) {
      const type = sightings.toType(dropNulls);
      if (type !== undefined && name !== '') fields.push(structField(name, type));
    }
    return fields.length === 0 ? undefined : structType(fields.sort((a, b) => (a.name < b.name ? -1 : 1)));
  }

  private mergeElement(element: Sightings | undefined): void {
    if (this.element === undefined) this.element = element;
    else if (element !== undefined) this.element.merge(element);
  }

  private mergeFields(fields: Map<string, Sightings> | undefined): void {
    if (this.fields === undefined) {
      this.fields = fields;
      return;
    }
    for (const [name, sightings] of fields ?? []) {
      const known = this.fields.get(name);
      if (known === undefined) this.fields.set(name, sightings);
      else known.merge(sightings);
    }
  }
}

function commonKind(a: SightedKind, b: SightedKind): SightedKind {
  if (a === b || a === 'void') return b;
  if (!NUMBERS.includes(a) || !NUMBERS.includes(b)) return 'string';
  return NUMBERS.indexOf(a) > NUMBERS.indexOf(b) ? a : b;
}
