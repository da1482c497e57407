import { UsageError } from '../schema/errors.ts';
import { formatPath, startsWithPath } from '../schema/path.ts';
import { closest } from '../schema/suggest.ts';
import { DEFAULTS } from '../topology/definition.ts';
import { counted } from '../topology/printable.ts';
import { describeEnvelope, type EnvelopeGuess } from './envelope.ts';
import { findPayloads } from './find-payload.ts';
import { findType } from './find-type.ts';
import { asPayload, columnsOf, type FieldPath, isPresent, type SampleEvent, valueAt } from './sample.ts';
import { countEach } from './spread.ts';
import { describeType, NO_TYPE, pathsOf, type TypeSource, typeOf } from './type-source.ts';
import type { Packing } from './values.ts';

export interface Layout {
  readonly events: number;
  /** The commonest first. */
  readonly types: ReadonlyMap<string, number>;
  readonly type: TypeSource;
  /** As `envelope.payload` lists them. None for flat events. */
  readonly payloads: readonly FieldPath[];
  readonly envelope: EnvelopeGuess;
  /** Whether some field is a number in one event, and that number in quotes in another. */
  readonly quotesNumbers: boolean;
  /** The keys of `limits` whose defaults are too low. */
  readonly limits: Readonly<Record<string, number>>;
  /** What the user should look at, a sentence each. */
  readonly doubts: readonly string[];
}

/** What the user has settled. An empty `payload` is for flat events, and a `split` of false is none. */
export interface Settled {
  readonly type?: TypeSource;
  readonly payload?: FieldPath;
  readonly split?: FieldPath | false;
}

/** Guessing compares every candidate over every event, and is no better for more events than this. */
const GUESS_EVENTS = 2000;
const FEW_EVENTS = 5;

export function findLayout(events: readonly SampleEvent[], settled: Settled, packing: Packing): Layout {
  const doubts: string[] = [];
  const type = settled.type ?? guessType(thinned(events), doubts);
  const typed = events.filter((event) => typeOf(event, type) !== undefined);
  if (typed.length === 0) throw absent('a type at', describeType(type), events);
  if (typed.length < events.length) {
    doubts.push(
      `${describeType(type)} is missing from ${counted(events.length - typed.length, 'event')}, which will be quarantined.`,
    );
  }
  const payloads = settled.payload ? [settled.payload] : guessPayloads(thinned(typed), type, packing, doubts);
  const [payload = []] = payloads;
  if (!typed.some((event) => asPayload(valueAt(event.body, payload))))
    throw absent('an object at', formatPath(payload), events);
  if (payload.length > 0 && pathsOf(type).some((path) => startsWithPath(payload, path))) {
    throw new UsageError('the type cannot be the field that holds the payload; give --type or --payload another path');
  }
  if (events.length < FEW_EVENTS) doubts.push('so few events say little about which fields all of them have.');

  const counts = countEach(typed.map((event) => typeOf(event, type) as string));
  return {
    events: events.length,
    types: new Map([...counts].sort((a, b) => b[1] - a[1])),
    type,
    payloads: payload.length > 0 ? payloads : [],
    envelope: describeEnvelope(typed, type, payloads),
    quotesNumbers: quotesNumbers(thinned(typed), type),
    limits: counts.size * 2 > DEFAULTS.limits.types ? { types: counts.size * 2 } : {},
    doubts,
  };
}

function guessType(events: readonly SampleEvent[], doubts: string[]): TypeSource {
  const guess = findType(events);
  if (guess === undefined) {
    doubts.push('no field looks like a type, so all events go to one topic. If one is, name it with --type.');
    return NO_TYPE;
  }
  const chosen = describeType(guess.source);
  if (guess.rivals.length > 0) {
    const rivals = guess.rivals.map(describeType).join(' or ');
    doubts.push(`unsure of the type: took ${chosen}, but it could be ${rivals}. --type settles it.`);
  } else if (!guess.convincing) {
    doubts.push(`unsure of the type: took ${chosen}, as there is no better field. --type or --no-type settles it.`);
  }
  return guess.source;
}

function guessPayloads(events: readonly SampleEvent[], type: TypeSource, packing: Packing, doubts: string[]) {
  const { paths, rival } = findPayloads(events, type, packing);
  if (rival !== undefined) {
    const chosen = paths.length > 0 ? formatPath(paths[0]) : 'the events for flat';
    doubts.push(`unsure of the payload: took ${chosen}, but it could be ${formatPath(rival)}. --payload settles it.`);
  }
  return paths;
}

function quotesNumbers(events: readonly SampleEvent[], type: TypeSource): boolean {
  const isNumber = (value: unknown) => typeof value === 'number';
  const isQuoted = (value: unknown) =>
    typeof value === 'string' && Number.isFinite(Number(value)) && value === String(Number(value));
  const byType = new Map<string | undefined, SampleEvent[]>(events.map((event) => [typeOf(event, type), []]));
  for (const event of events) byType.get(typeOf(event, type))?.push(event);
  return [...byType.values()].some((ofType) =>
    columnsOf(ofType, isPresent).some(({ values }) => values.some(isNumber) && values.some(isQuoted)),
  );
}

export function thinned<T>(items: readonly T[]): readonly T[] {
  // Runs of neighbours, since every nth event could be every nth type of a producer that takes turns.
  const stride = Math.ceil(items.length / GUESS_EVENTS);
  return items.filter((_, index) => Math.floor(index / 50) % stride === 0);
}

function absent(what: string, path: string, events: readonly SampleEvent[]): UsageError {
  const known = columnsOf(thinned(events), isPresent).map((found) => formatPath(found.path));
  const others = known.filter((other) => other !== path);
  const meant = closest(path, others) ?? others.find((other) => other.endsWith(`.${path}`));
  return new UsageError(
    `no event of the sample has ${what} ${path}${meant === undefined ? '' : `; did you mean ${meant}?`}`,
  );
}
