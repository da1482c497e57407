import {
  arrayType,
  type DataType,
  mapType,
  STRING,
  type StructField,
  structField,
  structType,
} from '../schema/types.ts';
import { widen } from '../schema/widen.ts';

/**
 * What has been seen at one place in the data. Merging is done in place and in any order, so the cost of a record does
 * not depend on how many fields the earlier ones had.
 */
export class Sightings {
  /** Of a struct, an array or a map, only the kind counts. */
  type: DataType;
  element: Sightings | undefined = undefined;
  fields: Map<string, Sightings> | undefined = undefined;

  constructor(type: DataType) {
    this.type = type;
  }

  /** All that a writer declared, as if it had been seen. */
  static of(type: DataType): Sightings {
    const sightings = new Sightings(type);
    if (type.kind === 'array') sightings.element = Sightings.of(type.element);
    if (type.kind === 'map') sightings.element = Sightings.of(type.value);
    if (type.kind === 'struct')
      sightings.fields = new Map(type.fields.map((field) => [field.name, Sightings.of(field.type)]));
    return sightings;
  }

  /** Takes over parts of `other`, which must not be used again. */
  merge(other: Sightings): void {
    if (this.type.kind === 'map' || other.type.kind === 'map') {
      this.becomeMap();
      other.becomeMap();
    }
    this.type = widen(this.type, other.type) ?? STRING;
    if (this.type.kind === 'array' || this.type.kind === 'map') this.mergeElement(other.element);
    else if (this.type.kind === 'struct') this.mergeFields(other.fields);
  }

  /** Undefined for what Spark leaves out of a schema: empty structs, and under `dropNulls` what was only ever null. */
  toType(dropNulls: boolean): DataType | undefined {
    switch (this.type.kind) {
      case 'void':
        return dropNulls ? undefined : STRING;
      case 'array': {
        const element = this.element?.toType(dropNulls);
        return element && arrayType(element);
      }
      case 'map': {
        const value = this.element?.toType(dropNulls);
        return value && mapType(STRING, value);
      }
      case 'struct':
        return this.toStruct(dropNulls);
      default:
        return this.type;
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

  /** An object from a record with no writer looks like a struct, though the other records' writer calls it a map. */
  private becomeMap(): void {
    if (this.type.kind !== 'struct') return;
    this.type = mapType(STRING, STRING);
    for (const value of this.fields?.values() ?? []) this.mergeElement(value);
    this.fields = undefined;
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
