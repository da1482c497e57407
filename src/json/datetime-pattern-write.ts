import { type CivilTime, civilFromMicros, daysFromCivil, formatYear, splitMicros } from './datetime.ts';
import { DEFAULT_LOCALE, fieldNames, zoneName } from './datetime-names.ts';
import { hasEra, PatternError, type PatternField, type PatternPart, parsePattern } from './datetime-pattern.ts';
import { formatOffset, type Zone } from './datetime-zone.ts';

/** Prints an instant as the clocks of `zone` show it. Without a zone, `micros` is a wall-clock time. */
export type PatternWriter = (micros: bigint, zone?: Zone) => string;

interface Moment {
  readonly time: CivilTime;
  readonly epochSeconds: number;
  readonly zone: Zone | undefined;
}

interface Style {
  readonly locale: string;
  readonly era: boolean;
  readonly holds: 'date' | 'time';
}

/** Gives undefined when the value lacks what the part prints: a zone, or a time of day. */
type PartWriter = (moment: Moment) => string | undefined;

const NUMBERS: Readonly<Record<string, (time: CivilTime) => number>> = {
  G: ({ year }) => (year < 1 ? 1 : 2),
  Q: ({ month }) => Math.ceil(month / 3),
  q: ({ month }) => Math.ceil(month / 3),
  M: ({ month }) => month,
  L: ({ month }) => month,
  D: ({ year, month, day }) => daysFromCivil(year, month, day) - daysFromCivil(year, 1, 0),
  d: ({ day }) => day,
  E: ({ year, month, day }) => (((daysFromCivil(year, month, day) % 7) + 10) % 7) + 1,
  F: ({ day }) => ((day - 1) % 7) + 1,
  a: ({ hour }) => (hour < 12 ? 1 : 2),
  H: ({ hour }) => hour,
  h: ({ hour }) => hour % 12 || 12,
  K: ({ hour }) => hour % 12,
  k: ({ hour }) => hour || 24,
  m: ({ minute }) => minute,
  s: ({ second }) => second,
};

const TIME_LETTERS = 'aHhKkmsS';

/** @throws PatternError when Spark would refuse the pattern. So does the writer, for a field that the value lacks. */
export function compilePatternWriter(
  pattern: string,
  locale = DEFAULT_LOCALE,
  holds: Style['holds'] = 'time',
): PatternWriter {
  const parts = parsePattern(pattern, 'write');
  const write = compileParts(parts, { locale, era: hasEra(parts), holds });
  return (micros, zone) => {
    const epochSeconds = splitMicros(micros).seconds;
    const text = write({ time: civilFromMicros(micros, zone?.offsetAt(epochSeconds)), epochSeconds, zone });
    if (text !== undefined) return text;
    throw new PatternError(`the pattern ${JSON.stringify(pattern)} prints a zone or a time that the value lacks`);
  };
}

function compileParts(parts: readonly PatternPart[], style: Style): PartWriter {
  const writers = parts.map((part): PartWriter => {
    if (part.kind === 'literal') return () => part.text;
    if (part.kind === 'field') return compileField(part, style);
    const write = compileParts(part.parts, style);
    return (moment) => write(moment) ?? '';
  });
  return (moment) => {
    let text = '';
    for (const write of writers) {
      const piece = write(moment);
      if (piece === undefined) return undefined;
      text += piece;
    }
    return text;
  };
}

function compileField(field: PatternField, style: Style): PartWriter {
  const { letter, count } = field;
  const { locale, era, holds } = style;
  if (holds === 'date' && TIME_LETTERS.includes(letter)) return () => undefined;
  if (letter === 'y') return ({ time: { year } }) => writeYear(era && year < 1 ? 1 - year : year, count);
  if (letter === 'S') return ({ time }) => String(time.micro).padStart(6, '0').padEnd(count, '0').slice(0, count);
  const numberOf = NUMBERS[letter];
  if (numberOf === undefined) return ({ zone, epochSeconds }) => zone && writeZone(field, zone, epochSeconds);
  if ('GEa'.includes(letter) || ('MLQq'.includes(letter) && count > 2)) {
    const names = fieldNames(letter, count, locale);
    return ({ time }) => names[numberOf(time) - 1];
  }
  return ({ time }) => String(numberOf(time)).padStart(count, '0');
}

function writeYear(year: number, count: number): string {
  return formatYear(count === 2 ? Math.abs(year) % 100 : year, count);
}

function writeZone({ letter, count }: PatternField, zone: Zone, epochSeconds: number): string {
  if (letter === 'V') return zone.id;
  if (letter === 'z') return zoneName(zone, epochSeconds, count === 4 ? 'long' : 'short');
  const offset = zone.offsetAt(epochSeconds);
  if (letter === 'O' || (letter === 'Z' && count === 4)) {
    if (offset === 0) return 'GMT';
    const full = formatOffset(offset);
    return `GMT${count === 4 ? full : full.replace(/(?<=^[+-])0|:00$/g, '')}`;
  }
  if (letter === 'Z' && count < 4) return writeOffset(offset, 2);
  return offset === 0 && letter !== 'x' ? 'Z' : writeOffset(offset, count);
}

/** By the number of letters: `+01[30]`, `+0130`, `+01:30`, `+0130[15]`, `+01:30[:15]`. */
function writeOffset(offset: number, count: number): string {
  const parts = formatOffset(offset).split(':');
  if (count < 4) parts.length = count === 1 && parts[1] === '00' ? 1 : 2;
  return parts.join(count === 3 || count === 5 ? ':' : '');
}
