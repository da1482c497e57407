import type { Writer } from '../../../formats/format.ts';
import { formatPath } from '../../../schema/path.ts';
import { type DataType, STRING, structType } from '../../../schema/types.ts';
import type { Plan } from '../../../topology/plan.ts';
import type { RedactPlan } from '../../../topology/redact.ts';
import { failure } from '../../failures.ts';
import { type Quarantined, quarantined } from '../../outcomes.ts';
import type { RecordText } from '../record-text.ts';
import type { Slice } from '../splice.ts';
import { hmacSha256 } from './hmac.ts';
import { NameSearch } from './mentions.ts';
import { Redactor } from './rewrite.ts';
import { type Rule, RuleSet } from './rules.ts';

/** The last of the read stages. What it hashes or drops, no later stage sees. */
export class RedactStage {
  readonly rules: RuleSet;
  private readonly unmoved: Redaction;
  /** By the path of `envelope.otherPayloads` from which the payload came. A rule may spell that path, or the new one. */
  private readonly moved = new Map<readonly string[], Redaction>();

  constructor({ envelope, limits }: Plan, { secret, rules }: RedactPlan) {
    this.unmoved = new Redaction(limits, secret, rules);
    this.rules = this.unmoved.rules;
    for (const from of envelope.otherPayloads) {
      this.moved.set(from, new Redaction(limits, secret, [...rules, ...this.rules.moved(from, envelope.payload)]));
    }
  }

  apply(text: RecordText, payloadFrom: readonly string[] | undefined): Quarantined | undefined {
    return (payloadFrom === undefined ? this.unmoved : (this.moved.get(payloadFrom) as Redaction)).apply(text);
  }

  /** In place of `apply`, where the rules are known to match these strings alone. See `Redactor.hashStrings`. */
  hashStrings(text: RecordText, positions: readonly number[]): Quarantined | undefined {
    return this.unmoved.hashStrings(text, positions);
  }
}

/** One set of rules, for whole records. */
export class Redaction {
  readonly rules: RuleSet;
  private readonly limits: Plan['limits'];
  private readonly search: NameSearch;
  private readonly redactor: Redactor;
  private readonly writers = new WeakMap<Writer, Writer>();

  constructor(limits: Plan['limits'], secret: string, rules: readonly Rule[]) {
    this.limits = limits;
    this.rules = RuleSet.of(rules);
    this.search = new NameSearch(this.rules);
    this.redactor = new Redactor(hmacSha256(secret));
  }

  /** Call it once for a record, or a hash would be hashed again. Undefined where the record may go on. */
  apply(text: RecordText): Quarantined | undefined {
    this.retypeHashes(text);
    if (!this.search.mayFind(text)) return undefined;
    const { depth } = this.limits;
    let result = this.redactor.redact(text, this.rules, depth);
    if (result.kind === 'malformed') {
      const repaired = text.tidy();
      if (repaired?.kind === 'quarantined') return repaired;
      result = this.redactor.redact(text, this.rules, depth);
    }
    switch (result.kind) {
      case 'unchanged':
        return undefined;
      case 'malformed':
        return quarantined(failure('malformed_json', 'not JSON that can be read'));
      case 'refused': {
        const path = formatPath(result.keys);
        const message = `the string at ${path} holds JSON that cannot be read, and may have a field to redact; give that path a rule of its own`;
        return quarantined(failure('cannot_redact', message, { path }));
      }
      case 'changed':
        return this.replace(text, result.text);
    }
  }

  hashStrings(text: RecordText, positions: readonly number[]): Quarantined | undefined {
    this.retypeHashes(text);
    return this.replace(text, this.redactor.hashStrings(text, positions));
  }

  private replace(text: RecordText, redacted: Slice): Quarantined | undefined {
    const { recordBytes } = this.limits;
    if (redacted.end - redacted.start > recordBytes) {
      return quarantined(failure('too_large', `its hashes take the value past limits.recordBytes (${recordBytes})`));
    }
    text.replace(redacted);
    return undefined;
  }

  private retypeHashes(text: RecordText): void {
    const { writer } = text;
    if (writer === undefined) return;
    const known = this.writers.get(writer) ?? { ...writer, type: typeWithHashes(writer.type, this.rules) };
    this.writers.set(writer, known);
    text.writer = known;
  }
}

/** Otherwise a null would teach the writer's type for a field whose other values are all hashes. */
function typeWithHashes(type: DataType, rules: RuleSet): DataType {
  if (rules.action === 'hash') return STRING;
  if (rules.isEmpty) return type;
  if (type.kind === 'array') return { ...type, element: typeWithHashes(type.element, rules) };
  if (type.kind === 'map') return { ...type, value: typeWithHashes(type.value, rules.underOther()) };
  if (type.kind !== 'struct') return type;
  return structType(
    type.fields.map((field) => ({ ...field, type: typeWithHashes(field.type, rules.under(field.name)) })),
  );
}
