/** Lays a schema out in the machine's memory, as `layout.ts` describes. */
import type { SchemaNode } from '../../../drift/node.ts';
import type { RuleSet } from '../../read/redact/rules.ts';
import type { Fitter, PlainSpelling } from '../convert.ts';
import * as layout from './layout.ts';
import type { Machine } from './machine.ts';

/** Bounds the call stack of the check. The walker reads what lies deeper. */
const MAX_DEPTH = 64;
const NO_KEY = Buffer.alloc(0);
const NOTHING: PlainSpelling = { kind: layout.NOTHING };

class MemoryFull extends Error {}

/** Gives the root's address, or undefined where the memory was full. */
export function layOutSchema(
  machine: Machine,
  root: SchemaNode,
  fitter: Fitter,
  maxDepth: number,
  rules: RuleSet | undefined,
): number | undefined {
  try {
    return new SchemaTable(machine, fitter).add(root, NO_KEY, Math.min(maxDepth, MAX_DEPTH), rules);
  } catch (error) {
    if (error instanceof MemoryFull) return undefined;
    throw error;
  }
}

class SchemaTable {
  private readonly machine: Machine;
  private readonly fitter: Fitter;

  constructor(machine: Machine, fitter: Fitter) {
    this.machine = machine;
    this.fitter = fitter;
  }

  add(node: SchemaNode, key: Buffer, depth: number, rules: RuleSet | undefined): number {
    const { bytes } = this.machine;
    const address = this.machine.allocate(layout.KEY + key.length);
    if (address === undefined) throw new MemoryFull();
    const action = node.isElement ? undefined : rules?.action;
    const { kind, maxLength = 0, scale = 0 } = this.spellingOf(node, depth, action);
    bytes[address + layout.KIND] = kind;
    bytes[address + layout.FLAGS] = this.flagsOf(node, action, rules?.isEmpty === false);
    bytes[address + layout.MAX_LENGTH] = maxLength;
    bytes[address + layout.SCALE] = scale;
    bytes.writeInt32LE(key.length, address + layout.KEY_LENGTH);
    bytes.set(key, address + layout.KEY);
    if (kind === layout.STRUCT) this.addFields(node, address, depth - 1, rules);
    if (kind === layout.ARRAY) {
      bytes.writeInt32LE(this.add(node.element as SchemaNode, NO_KEY, depth - 1, rules), address + layout.CHILD);
    }
    return address;
  }

  private addFields(struct: SchemaNode, address: number, depth: number, rules: RuleSet | undefined): void {
    const { bytes } = this.machine;
    const fields = [...struct.fields].map(([name, field]) =>
      this.add(field, Buffer.from(`${JSON.stringify(name)}:`), depth, rules?.under(name)),
    );
    for (const [index, field] of fields.entries()) {
      const next = fields[(index + 1) % fields.length];
      bytes.writeInt32LE(next, field + layout.SIBLING);
      bytes.writeInt32LE(next, field + layout.SUCCESSOR);
    }
    bytes.writeInt32LE(fields[0] ?? 0, address + layout.CHILD);
    bytes.writeInt32LE(this.fitter.fillsNulls ? fields.length : struct.requiredFields, address + layout.NEEDED_FIELDS);
  }

  private spellingOf(node: SchemaNode, depth: number, action: RuleSet['action']): PlainSpelling {
    if (action !== undefined && (action !== 'hash' || node.kind !== 'string')) return NOTHING;
    const spelling = this.fitter.plainSpelling(node);
    const nests = spelling.kind === layout.STRUCT || spelling.kind === layout.ARRAY || spelling.kind === layout.EMPTY;
    return nests && depth <= 0 ? NOTHING : spelling;
  }

  private flagsOf(node: SchemaNode, action: RuleSet['action'], hasRulesBelow: boolean): number {
    const { fitter } = this;
    const changesNull = node.isElement ? fitter.rescuesNullElements : fitter.omitsNulls;
    const isRemoved = action !== undefined && action !== 'hash';
    let flags = 0;
    if (!node.required && !changesNull && !isRemoved) flags |= layout.TAKES_NULL;
    if (node.required || fitter.fillsNulls) flags |= layout.IS_NEEDED;
    if (fitter.refusesSurrogates) flags |= layout.REFUSES_SURROGATES;
    if (hasRulesBelow) flags |= layout.REFUSES_JSON;
    if (action === 'hash') flags |= layout.IS_HASHED;
    return flags;
  }
}
