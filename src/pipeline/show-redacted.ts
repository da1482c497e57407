import { matchesGlob } from '../topology/glob.ts';
import type { Plan } from '../topology/plan.ts';
import { findRoute } from '../topology/routes.ts';
import { type Failure, isMalformed } from './failures.ts';
import { RecordText } from './read/record-text.ts';
import { recordsReader } from './read/records-of.ts';
import { failureWithoutValues } from './read/redact/messages.ts';
import { Redaction } from './read/redact/redact.ts';
import { RuleSet } from './read/redact/rules.ts';
import { readSettings } from './read/unwrap.ts';
import { loadUnzip } from './read/unzip.ts';

interface Quarantined {
  readonly value: Buffer | null;
  readonly failure: Failure;
  readonly elementNote?: string;
  readonly headers?: readonly (readonly [name: string, value: Buffer | null])[];
}

/** `withheld`: the rules could not be applied to the value, so it is null. */
export type Shown<T> = T & { readonly withheld?: true };

/**
 * The quarantine keeps a record's own bytes, for replay. This gives the record as it may be shown or copied elsewhere:
 * as it is where the topology has no `redact`, and otherwise with the rules applied to its value and its cause.
 */
export async function quarantineRedactor(plan: Plan): Promise<<T extends Quarantined>(record: T) => Shown<T>> {
  if (plan.redact === undefined) return (record) => record;
  await loadUnzip();
  const { secret, rules } = plan.redact;
  const { payload, otherPayloads } = plan.envelope;
  // The payload is shown where it came, so the rules for its new place hold at each of the others.
  const movedRules = otherPayloads.flatMap((other) => RuleSet.of(rules).moved(payload, other));
  const redaction = new Redaction(plan.limits, secret, [...rules, ...movedRules]);
  const readRecords = recordsReader(readSettings(plan));
  const text = new RecordText(plan);

  function redactValue(value: Buffer, elementNote?: string): Buffer | undefined {
    // The rules' paths are those of a record that has been decoded and split.
    const [only, another] = readRecords(value, elementNote).records;
    if (only === undefined || 'code' in only || another !== undefined) return undefined;
    text.load(only, 0, only.length);
    if (text.tidy()?.kind === 'quarantined' || redaction.apply(text) !== undefined) return undefined;
    return Buffer.from(text.bytes.subarray(text.start, text.end));
  }

  return (record) => {
    const failure = failureWithoutValues(record.failure, redaction.rules);
    const shown = { ...record, failure, headers: carriedHeaders(plan, record) };
    if (record.value === null) return shown;
    // The record may parse, and its payload's string not.
    const value = isMalformed(record.failure) ? undefined : redactValue(record.value, record.elementNote);
    return value === undefined ? { ...shown, value: null, withheld: true } : { ...shown, value };
  };
}

/** Those that the record's outputs would have. */
function carriedHeaders(plan: Plan, { failure, headers }: Quarantined): Quarantined['headers'] {
  const route = failure.type === undefined ? undefined : findRoute(plan, failure.type);
  const globs = (route ?? plan.defaultRoute).output.headers;
  return globs === undefined ? headers : headers?.filter(([name]) => globs.some((glob) => matchesGlob(glob, name)));
}
