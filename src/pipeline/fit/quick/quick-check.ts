import type { SchemaNode } from '../../../drift/node.ts';
import type { RuleSet } from '../../read/redact/rules.ts';
import type { Slice } from '../../read/splice.ts';
import type { Fitter } from '../convert.ts';
import { UNSURE } from './layout.ts';
import { type Machine, machine } from './machine.ts';
import { layOutSchema } from './schema-table.ts';

export { UNSURE };

/** A schema is laid out once it has lasted a record for each so many fields. One that always changes never pays for it. */
const FIELDS_PER_RECORD_AWAITED = 16;
/** Where this many more records fail than pass, the check rests. */
const PATIENCE = 32;
const RECORDS_PER_REST = 256;

export function forgetBatch(): void {
  machine?.forgetBatch();
}

/**
 * Tells, in WebAssembly and several times faster than the walker, that a record is valid JSON in which the walker would
 * find nothing, and `redact` nothing but plain strings to hash. Whatever it is unsure of is left to those two.
 */
export class QuickCheck {
  private readonly root: SchemaNode;
  private readonly fitter: Fitter;
  private readonly maxDepth: number;
  private readonly rules: RuleSet | undefined;
  private address = 0;
  private changes = -1;
  private generation = -1;
  private recordsToSkip = 0;
  private patience = PATIENCE;

  constructor(root: SchemaNode, fitter: Fitter, maxDepth: number, rules?: RuleSet) {
    this.root = root;
    this.fitter = fitter;
    this.maxDepth = maxDepth;
    this.rules = rules;
  }

  /**
   * Gives UNSURE, or the number of strings that are to be hashed.
   * @param batch the buffer of the record as it came
   */
  check(text: Slice, batch: Buffer): number {
    if (machine === undefined || !this.isReady(machine)) return UNSURE;
    const found = machine.check(this.address, text, batch);
    if (found === UNSURE) this.losePatience();
    else if (this.patience < PATIENCE) this.patience++;
    return found;
  }

  /** The start and the end of each of them, quotes included. */
  stringsToHash(count: number): number[] {
    return (machine as Machine).notes(count);
  }

  private isReady(machine: Machine): boolean {
    const { root } = this;
    if (root.changes !== this.changes || machine.generation !== this.generation) {
      this.changes = root.changes;
      this.generation = machine.generation;
      this.address = 0;
      this.recordsToSkip = Math.floor(root.fieldCount / FIELDS_PER_RECORD_AWAITED);
    }
    if (this.recordsToSkip > 0) {
      this.recordsToSkip--;
      return false;
    }
    this.address ||= layOutSchema(machine, root, this.fitter, this.maxDepth, this.rules) ?? 0;
    return this.address !== 0;
  }

  private losePatience(): void {
    if (--this.patience > 0) return;
    this.patience = PATIENCE;
    this.recordsToSkip = RECORDS_PER_REST;
  }
}
