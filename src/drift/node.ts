import { KeyPattern } from '../json/key-pattern.ts';
import { nameOfType } from '../schema/format.ts';
import { ANY_KEY, ELEMENT, extendPath, type PathSegment } from '../schema/path.ts';
import { arrayType, type DataType, mapType, STRING, type StructField, structType, VOID } from '../schema/types.ts';

/** What a node says about its own place, leaving its children aside. */
export interface Definition {
  /** Of a struct, array or map, only the kind counts. */
  readonly type: DataType;
  /** The user wrote this type, so data never changes it. */
  readonly declared?: boolean;
  /** NOT NULL. */
  readonly required?: boolean;
  readonly metadata?: StructField['metadata'];
}

export const UNTYPED: Definition = { type: VOID };

/** Puts a node back as it was. Undos run in reverse order. */
export type Undo = () => void;

const NO_FIELDS = new Map<string, SchemaNode>();
let nodesMade = 0;

/**
 * One place in a schema that is still evolving: the record, a field, an array's elements or a map's values. It changes
 * in place, so that learning a field costs the same however many there are.
 */
export class SchemaNode {
  // What the walker reads for every value comes first, so that it shares a cache line. A table on the side would cost it
  // a look-up each time.
  kind: DataType['kind'] = 'void';
  required = false;
  key = KeyPattern.NONE;
  /** The number of the last object in which this field stood. */
  seenInObject = 0;
  /** The field that last came after this one. */
  nextField: SchemaNode | undefined = undefined;
  /** The field that came first in the last object read as this struct. */
  firstField: SchemaNode | undefined = undefined;
  /** How many of `fields` are NOT NULL. */
  requiredFields = 0;
  /** An array's elements or a map's values. */
  element: SchemaNode | undefined = undefined;
  /** The index or key that is being read in this array or map. */
  cursor: number | string = 0;

  /** Of two fields of a struct, the earlier has the lower. */
  readonly serial = nodesMade++;
  readonly parent: SchemaNode | undefined;
  readonly segment: PathSegment;
  /** With `[]` and `*` for elements and values. Empty for the record itself. */
  readonly path: string;
  definition = UNTYPED;
  /** A struct's fields, in order. */
  fields = NO_FIELDS;
  /** How many fields there are below this node, at any depth. An array or map directly in another counts as one. */
  fieldCount = 0;
  /** Grows with every change to this node or below it. */
  changes = 0;
  /** Kept, so that a schema's versions share what did not change. */
  private asField: StructField | undefined = undefined;

  constructor(parent?: SchemaNode, segment: PathSegment = '') {
    this.parent = parent;
    this.segment = segment;
    this.path = parent === undefined ? '' : extendPath(parent.path, segment);
    if (parent?.kind === 'struct') this.key = KeyPattern.of(this.name);
  }

  get name(): string {
    return typeof this.segment === 'string' ? this.segment : '';
  }

  get isElement(): boolean {
    return typeof this.segment !== 'string';
  }

  get declared(): boolean {
    return this.definition.declared === true;
  }

  get typeName(): string {
    return nameOfType(this.definition.type);
  }

  get children(): Iterable<SchemaNode> {
    return this.element === undefined ? this.fields.values() : [this.element];
  }

  /** False once the node, or one above it, has been removed or given a type of another kind. */
  get attached(): boolean {
    return this.parent === undefined || (this.parent.child(this.segment) === this && this.parent.attached);
  }

  child(segment: PathSegment): SchemaNode | undefined {
    if (typeof segment === 'string') return this.fields.get(segment);
    return this.element?.segment === segment ? this.element : undefined;
  }

  /** Children stay where the kind does. */
  define(definition: Definition): Undo {
    const { definition: before, fields, element, requiredFields, fieldCount } = this;
    const { kind } = definition.type;
    const keepsChildren = kind === this.kind;
    this.assign(definition);
    if (!keepsChildren) {
      this.fields = kind === 'struct' ? new Map() : NO_FIELDS;
      this.element = undefined;
      if (kind === 'array') this.element = new SchemaNode(this, ELEMENT);
      if (kind === 'map') this.element = new SchemaNode(this, ANY_KEY);
      this.requiredFields = 0;
      this.changed((this.element !== undefined && this.isElement ? 1 : 0) - fieldCount);
    }
    return () => {
      this.assign(before);
      this.fields = fields;
      this.element = element;
      this.requiredFields = requiredFields;
      this.changed(fieldCount - this.fieldCount);
    };
  }

  /** Appends a field with no type yet. */
  addField(name: string): SchemaNode {
    const field = new SchemaNode(this, name);
    this.fields.set(name, field);
    this.changed(1);
    return field;
  }

  removeField(field: SchemaNode): void {
    this.fields.delete(field.name);
    if (field.required) this.requiredFields--;
    // Its neighbours may still expect it next.
    field.key = KeyPattern.NONE;
    this.changed(-1 - field.fieldCount);
  }

  toType(): DataType {
    return this.toField().type;
  }

  toField(): StructField {
    if (this.asField === undefined) {
      const { metadata } = this.definition;
      const field = { name: this.name, type: this.buildType(), nullable: !this.required };
      this.asField = metadata === undefined ? field : { ...field, metadata };
    }
    return this.asField;
  }

  private buildType(): DataType {
    if (this.element !== undefined) {
      const { type, nullable } = this.element.toField();
      return this.kind === 'array' ? arrayType(type, nullable) : mapType(STRING, type, nullable);
    }
    if (this.kind !== 'struct') return this.definition.type;
    // Neither Parquet nor most tables can hold a struct with no fields.
    if (this.fields.size === 0 && this.parent !== undefined) return VOID;
    return structType([...this.fields.values()].map((field) => field.toField()));
  }

  private assign(definition: Definition): void {
    const required = definition.required === true;
    if (this.parent?.kind === 'struct') this.parent.requiredFields += Number(required) - Number(this.required);
    this.definition = definition;
    this.kind = definition.type.kind;
    this.required = required;
    this.firstField = undefined;
    this.changed(0);
  }

  private changed(addedFields: number): void {
    this.fieldCount += addedFields;
    this.changes++;
    this.asField = undefined;
    this.parent?.changed(addedFields);
  }
}
