/** The words in dates: months, weekdays, eras, halves of the day and zones. */
import { findZone, type Zone } from './datetime-zone.ts';

export const DEFAULT_LOCALE = 'en-US';

const MONDAY = Date.UTC(2024, 0, 1);
const MILLIS_PER_HOUR = 3_600_000;
/** Each locale abbreviates only the zones near it. */
const ABBREVIATING_LOCALES = ['en-US', 'en-GB', 'en-IN', 'en-AU', 'en-CA', 'en-ZA', 'en-SG', 'en-HK', 'ja-JP'];

/** The names that the letter `z` reads, beside zone ids. A name stands for its region, whatever the season. */
const NAMED_ZONES: Readonly<Record<string, readonly string[]>> = {
  UTC: ['Coordinated Universal Time'],
  GMT: ['Greenwich Mean Time'],
  'America/New_York': ['EST', 'EDT', 'Eastern Standard Time', 'Eastern Daylight Time'],
  'America/Chicago': ['CST', 'CDT', 'Central Standard Time', 'Central Daylight Time'],
  'America/Denver': ['MST', 'MDT', 'Mountain Standard Time', 'Mountain Daylight Time'],
  'America/Los_Angeles': ['PST', 'PDT', 'Pacific Standard Time', 'Pacific Daylight Time'],
  'America/Anchorage': ['AKST', 'AKDT'],
  'America/Halifax': ['AST', 'ADT'],
  'Europe/London': ['BST', 'British Summer Time'],
  'Europe/Paris': ['CET', 'CEST', 'Central European Standard Time', 'Central European Summer Time'],
  'Europe/Bucharest': ['EET', 'EEST'],
  'Europe/Lisbon': ['WET', 'WEST'],
  'Europe/Moscow': ['MSK'],
  'Asia/Tokyo': ['JST', 'Japan Standard Time'],
  'Asia/Seoul': ['KST'],
  'Asia/Hong_Kong': ['HKT'],
  'Asia/Singapore': ['SGT'],
  'Australia/Sydney': ['AEST', 'AEDT'],
  'Pacific/Auckland': ['NZST', 'NZDT'],
};

/** The values of a pattern's field of words, in order: January first, Monday first, AM first, BC first. */
export function fieldNames(letter: string, count: number, locale: string): string[] {
  const width = count === 4 ? 'long' : 'short';
  switch (letter) {
    case 'G':
      return count === 4 ? ['Before Christ', 'Anno Domini'] : ['BC', 'AD'];
    case 'Q':
    case 'q':
      return count === 4 ? ['1st', '2nd', '3rd', '4th'].map((nth) => `${nth} quarter`) : ['Q1', 'Q2', 'Q3', 'Q4'];
    case 'a':
      return localNames(locale, { hour: 'numeric', hour12: true }, 'dayPeriod', 2, 12);
    case 'E':
      return localNames(locale, { weekday: width }, 'weekday', 7, 24);
    default:
      // Some languages inflect a month that stands beside a day (M), and not one that stands alone (L).
      return localNames(locale, { month: width, day: letter === 'M' ? 'numeric' : undefined }, 'month', 12, 31 * 24);
  }
}

/** `PST` or `Pacific Standard Time`. */
export function zoneName(zone: Zone, epochSeconds: number, width: 'short' | 'long'): string {
  if (zone.id === 'UTC' && width === 'long') return NAMED_ZONES.UTC[0];
  if (!zone.isRegion) return zone.id;
  let name = zone.id;
  for (const locale of width === 'short' ? ABBREVIATING_LOCALES : [DEFAULT_LOCALE]) {
    name = partOf(zoneFormat(locale, zone.id, width), epochSeconds * 1000, 'timeZoneName');
    if (!/^GMT[+-]/.test(name)) break;
  }
  return name;
}

/** The zone whose name the text begins with. */
export function readZoneName(text: string): { zone: Zone | undefined; length: number } | undefined {
  for (const [id, names] of Object.entries(NAMED_ZONES)) {
    const name = names.find((each) => text.startsWith(each) && !/\w/.test(text.charAt(each.length)));
    if (name !== undefined) return { zone: findZone(id), length: name.length };
  }
  return undefined;
}

const zoneFormats = new Map<string, Intl.DateTimeFormat>();

function zoneFormat(locale: string, timeZone: string, timeZoneName: 'short' | 'long'): Intl.DateTimeFormat {
  const key = `${locale} ${timeZone} ${timeZoneName}`;
  const format = zoneFormats.get(key) ?? new Intl.DateTimeFormat(locale, { timeZone, timeZoneName });
  zoneFormats.set(key, format);
  return format;
}

function localNames(
  locale: string,
  options: Intl.DateTimeFormatOptions,
  part: Intl.DateTimeFormatPartTypes,
  length: number,
  hoursApart: number,
): string[] {
  const format = new Intl.DateTimeFormat(locale, { ...options, timeZone: 'UTC', calendar: 'gregory' });
  return Array.from({ length }, (_, index) => partOf(format, MONDAY + index * hoursApart * MILLIS_PER_HOUR, part));
}

function partOf(format: Intl.DateTimeFormat, millis: number, part: Intl.DateTimeFormatPartTypes): string {
  return format.formatToParts(millis).find(({ type }) => type === part)?.value ?? '';
}
