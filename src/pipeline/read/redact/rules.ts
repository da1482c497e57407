import type { Scanner } from '../../../json/scanner.ts';
import { ANY_KEY } from '../../../schema/path.ts';
import { ANY_KEYS, type RulePath } from '../../../topology/redact.ts';

/** Where several rules end at one member, the first of these wins. `refuse` stops the record. */
const ACTIONS = ['refuse', 'drop', 'hash'] as const;
const LOWER_CASE = 0x20;
const ASCII = /^\p{ASCII}*$/u;

export interface Rule {
  readonly path: RulePath;
  readonly action: (typeof ACTIONS)[number];
}

/**
 * What a set of rules says at one place in a record, and below it. These are the states of an automaton over keys. Each
 * is made when a record first reaches it, and only the rules' own names tell keys apart, so data cannot make more.
 */
export class RuleSet {
  /** What happens to a member at this place. */
  readonly action: Rule['action'] | undefined;
  /** What is left of the paths that lead on from here. Names are in lower case. */
  readonly rules: readonly Rule[];
  /** Whether no rule reaches below this place. */
  readonly isEmpty: boolean;
  /** The names that some rule waits for. */
  private readonly names: readonly string[];
  private readonly hasAsciiNames: boolean;
  /** What follows each of `names`. */
  private readonly named: (RuleSet | undefined)[];
  private other: RuleSet | undefined;
  private readonly made: Map<string, RuleSet>;

  static of(rules: readonly Rule[]): RuleSet {
    const fold = (segment: RulePath[number]) => (typeof segment === 'string' ? segment.toLowerCase() : segment);
    const folded = rules.map(({ path, action }) => ({ path: path.map(fold), action }));
    return new RuleSet(folded.flatMap(withNoKeysSkipped), new Map());
  }

  private constructor(rules: readonly Rule[], made: Map<string, RuleSet>) {
    this.action = ACTIONS.find((action) => rules.some((rule) => rule.action === action && rule.path.length === 0));
    this.rules = rules.filter(({ path }) => path.length > 0);
    this.names = [...new Set(this.rules.map(({ path }) => path[0]).filter((first) => typeof first === 'string'))];
    this.hasAsciiNames = this.names.every((name) => ASCII.test(name));
    this.named = this.names.map(() => undefined);
    this.isEmpty = this.rules.length === 0;
    this.made = made;
  }

  under(name: string): RuleSet {
    const index = this.names.indexOf(name.toLowerCase());
    return index < 0 ? this.underOther() : this.underName(index);
  }

  /** What these rules say of the value at one path, said of another. */
  moved(from: readonly string[], to: readonly string[]): Rule[] {
    let here: RuleSet = this;
    for (const name of from) {
      here = here.under(name);
      if (here.action !== undefined) return [{ path: to, action: here.action }];
    }
    return here.rules.map(({ path, action }) => ({ path: [...to, ...path], action }));
  }

  /** What follows a key that no rule names. */
  underOther(): RuleSet {
    this.other ??= this.follow(undefined);
    return this.other;
  }

  /** As `under`, for the key that the scanner has just read. It is decoded only where its bytes cannot tell. */
  underKey(scanner: Scanner, keyStart: number, keyEnd: number): RuleSet {
    const { bytes } = scanner;
    if (scanner.escaped || !this.hasAsciiNames) return this.under(scanner.string(keyStart, keyEnd));
    const { names } = this;
    const length = keyEnd - keyStart - 2;
    for (let index = 0; index < names.length; index++) {
      if (names[index].length === length && spellsAt(bytes, keyStart + 1, names[index])) return this.underName(index);
    }
    return this.underOther();
  }

  private underName(index: number): RuleSet {
    this.named[index] ??= this.follow(this.names[index]);
    return this.named[index];
  }

  private follow(name: string | undefined): RuleSet {
    const remaining = this.rules.flatMap((rule) => {
      const [first, ...rest] = rule.path;
      if (first === ANY_KEYS) return [rule];
      return first === ANY_KEY || first === name ? [{ ...rule, path: rest }] : [];
    });
    const distinct = new Map(remaining.flatMap(withNoKeysSkipped).map((rule) => [identify(rule), rule]));
    const identity = [...distinct.keys()].sort().join();
    const next = this.made.get(identity) ?? new RuleSet([...distinct.values()], this.made);
    this.made.set(identity, next);
    return next;
  }
}

/** Whether ASCII bytes spell a name that is in lower case, whatever their own case. */
export function spellsAt(bytes: Buffer, start: number, name: string): boolean {
  for (let index = 0; index < name.length; index++) {
    const byte = bytes[start + index];
    const isUpperCase = byte >= 0x41 && byte <= 0x5a;
    if ((isUpperCase ? byte | LOWER_CASE : byte) !== name.charCodeAt(index)) return false;
  }
  return true;
}

/** A `**` may also stand for no key at all. */
function withNoKeysSkipped(rule: Rule): Rule[] {
  if (rule.path[0] !== ANY_KEYS) return [rule];
  return [rule, ...withNoKeysSkipped({ ...rule, path: rule.path.slice(1) })];
}

function identify({ path, action }: Rule): string {
  return JSON.stringify([
    action,
    path.map((segment) => (typeof segment === 'string' ? segment : [segment.description])),
  ]);
}
