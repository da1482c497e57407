/**
 * Where each record brings a new key, one struct grows without end, and to compile and run steps over all of its fields
 * would cost more with every record. Steps cannot name a learned field, so they are compiled for the record at hand instead,
 * on a schema without the learned fields that it lacks. One field stands in for those; where it shows, the whole is used.
 */
import type { SchemaNode } from '../../drift/node.ts';
import { pathOf } from '../../drift/tree.ts';
import { childrenOf, type Span } from '../../json/locate.ts';
import { Scanner } from '../../json/scanner.ts';
import {
  arrayType,
  BIGINT,
  type DataType,
  mapType,
  STRING,
  type StructField,
  type StructType,
  structField,
  structType,
} from '../../schema/types.ts';
import { CompileError } from '../../sql/errors.ts';
import { innermost } from '../../sql/typing/columns.ts';
import { declaredSchema } from '../../topology/routes.ts';
import type { CompiledType } from '../compiled-type.ts';
import type { Failure } from '../failures.ts';
import type { Fitted } from '../fit/rescue.ts';
import { Scratch, type Slice } from '../read/splice.ts';
import { type Shaped, Shaper } from './steps.ts';

/** A struct with fewer fields is never narrowed. */
const WIDE_FIELDS = 128;
/** Compiling for one record costs about as much as compiling for this many fields, or running over a hundred times as many. */
const FIELDS_PER_COMPILATION = 32;
const ALWAYS_NARROWED_FIELDS = 100 * FIELDS_PER_COMPILATION;
const STAND_IN = '\0absent';

/** For each wide struct, the rest of its schema when steps last compiled on the whole. */
const checkedSurroundings = new WeakMap<SchemaNode, string>();

export class Narrowing {
  private readonly type: CompiledType;
  private readonly wide: SchemaNode;
  private narrowed = 0;

  /** Undefined where the type's schema, as it stands, has no wide struct. */
  static of(type: CompiledType): Narrowing | undefined {
    let node = type.eventType.root;
    while (node.fieldCount > WIDE_FIELDS) {
      if (node.fields.size > WIDE_FIELDS) return new Narrowing(type, node);
      node = [...node.children].reduce((most, child) => (child.fieldCount > most.fieldCount ? child : most));
    }
    return undefined;
  }

  private constructor(type: CompiledType, wide: SchemaNode) {
    this.type = type;
    this.wide = wide;
  }

  /** False once a version has lasted long enough for the whole to be the cheaper. */
  get isWorthwhile(): boolean {
    const { fieldCount } = this.wide;
    return fieldCount > ALWAYS_NARROWED_FIELDS || this.narrowed < fieldCount / FIELDS_PER_COMPILATION;
  }

  /**
   * Steps that bring the fields of several structs together can find a name twice, and a record that teaches such a field
   * must fail. Narrowing still finds that, as long as all that is new lies in the wide struct, and that has no other in it.
   */
  get findsClashes(): boolean {
    const { wide, type } = this;
    if (!/flatten|inline|\.\s*\*/i.test(JSON.stringify(type.route.steps))) return true;
    return wide.fieldCount === wide.fields.size && checkedSurroundings.get(wide) === this.surroundings();
  }

  noteWholeCompiles(): void {
    checkedSurroundings.set(this.wide, this.surroundings());
  }

  /** Undefined where the whole schema is needed. */
  shape(fitted: Fitted): Shaped | Failure | undefined {
    const { wide, type } = this;
    this.narrowed++;
    const present = keysAt(fitted.text, wide);
    if (present.size * 4 > wide.fields.size) return undefined;
    const kept = [...new Set([...present, ...this.knownNames()])].flatMap((name) => wide.fields.get(name) ?? []);
    const fields = kept.sort((a, b) => a.serial - b.serial).map((field) => field.toField());
    const shaper = this.compile(schemaAround(wide, structType([...fields, structField(STAND_IN, BIGINT)])));
    if (shaper === undefined || shaper.reads(STAND_IN)) return undefined;

    const { rescued } = fitted;
    const shaped = shaper.shape(fitted);
    const written = JSON.stringify(STAND_IN).slice(1, -1);
    const mayShow = type.route.output.nulls !== 'omit' && !('code' in shaped);
    if (!mayShow || !showsText(shaped, written)) return shaped;
    fitted.rescued = rescued;
    return undefined;
  }

  /** The declared fields, and any that `align` might take by name. */
  private knownNames(): string[] {
    const { route, context } = this.type;
    let declared: DataType | undefined = declaredSchema(context.plan.envelope, route);
    for (const name of pathOf(this.wide).filter((segment) => typeof segment === 'string')) {
      const field: StructField | undefined =
        declared?.kind === 'struct' ? declared.fields.find((each) => each.name === name) : undefined;
      declared = field && innermost(field.type);
    }
    const aligned = JSON.stringify(route.steps.filter((step) => 'align' in step)).match(/[\p{L}\p{N}_]+/gu) ?? [];
    return [...aligned, ...(declared?.kind === 'struct' ? declared.fields.map(({ name }) => name) : [])];
  }

  private compile(schema: StructType): Shaper | undefined {
    const { route, context } = this.type;
    try {
      return new Shaper(context.plan, route, schema, context.now);
    } catch (error) {
      if (error instanceof CompileError) return undefined;
      throw error;
    }
  }

  private surroundings(): string {
    return JSON.stringify(schemaAround(this.wide, structType([])));
  }
}

const rowText = new Scratch();

function showsText({ rows, writeRow }: Shaped, text: string): boolean {
  return rows.some((row) => {
    rowText.clear();
    writeRow?.(row, rowText);
    return rowText.bytes.subarray(0, rowText.end).includes(text);
  });
}

/** The record's schema, with another type at one node. */
function schemaAround(node: SchemaNode, type: DataType): StructType {
  const { parent } = node;
  if (parent === undefined) return type as StructType;
  const nullable = !node.required;
  if (parent.kind === 'array') return schemaAround(parent, arrayType(type, nullable));
  if (parent.kind === 'map') return schemaAround(parent, mapType(STRING, type, nullable));
  const fields = [...parent.children].map((child) =>
    child === node ? { name: node.name, type, nullable } : child.toField(),
  );
  return schemaAround(parent, structType(fields));
}

/** The keys of the objects that a record has at a node. */
function keysAt({ bytes, start, end }: Slice, node: SchemaNode): Set<string> {
  const path = pathOf(node);
  const scanner = new Scanner().reset(bytes, end);
  const keys = new Set<string>();
  function visit(span: Span, depth: number): void {
    for (const [key, child] of childrenOf(scanner, span)) {
      if (depth === path.length) keys.add(String(key));
      else if (typeof path[depth] !== 'string' || path[depth] === key) visit(child, depth + 1);
    }
  }
  visit({ start: scanner.skipSpace(start), end }, 0);
  return keys;
}
