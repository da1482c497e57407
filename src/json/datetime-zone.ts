import { SECONDS_PER_DAY } from './datetime.ts';

export interface Zone {
  /** As Java prints it: `Europe/Paris`, `UTC`, `+05:30`. */
  readonly id: string;
  /** Whether the zone is one of the time zone database's, rather than a fixed offset. */
  readonly isRegion: boolean;
  /** Seconds ahead of UTC at an instant. */
  offsetAt(epochSeconds: number): number;
}

const MAX_OFFSET_SECONDS = 18 * 3600;
const OFFSET = /^([+-])(?:(\d\d?)(?::(\d\d?)(?::(\d\d))?)?|(\d\d)(\d\d)(\d\d)?)$/;
const PREFIXED_OFFSET = /^(UTC|GMT|UT)([+-].*)?$/;
const REGION_ID = /^[A-Z][\w+-]{1,30}(?:\/[A-Z][\w+-]{1,30}){0,2}$/;
const REMEMBERED_DAYS = 4096;

/** The abbreviations that Java takes as zone ids, and that `Intl` does not know or reads otherwise. */
const SHORT_IDS = new Map(
  Object.entries({
    EST: '-05:00',
    MST: '-07:00',
    HST: '-10:00',
    ACT: 'Australia/Darwin',
    AET: 'Australia/Sydney',
    AGT: 'America/Argentina/Buenos_Aires',
    ART: 'Africa/Cairo',
    AST: 'America/Anchorage',
    BET: 'America/Sao_Paulo',
    BST: 'Asia/Dhaka',
    CAT: 'Africa/Harare',
    CNT: 'America/St_Johns',
    CST: 'America/Chicago',
    CTT: 'Asia/Shanghai',
    EAT: 'Africa/Addis_Ababa',
    ECT: 'Europe/Paris',
    IET: 'America/Indiana/Indianapolis',
    IST: 'Asia/Kolkata',
    JST: 'Asia/Tokyo',
    MIT: 'Pacific/Apia',
    NET: 'Asia/Yerevan',
    NST: 'Pacific/Auckland',
    PLT: 'Asia/Karachi',
    PNT: 'America/Phoenix',
    PRT: 'America/Puerto_Rico',
    PST: 'America/Los_Angeles',
    SST: 'Pacific/Guadalcanal',
    VST: 'Asia/Ho_Chi_Minh',
  }),
);

export const UTC: Zone = fixedZone(0, 'UTC');

/** Keyed in lower case, so that data cannot grow it past the number of zones there are. */
const regions = new Map<string, Zone>();

/** The zone of an id that Spark accepts: `Europe/Paris`, `UTC`, `Z`, `+05:30`, `-0800`, `GMT+1`, `PST`. */
export function findZone(id: string): Zone | undefined {
  const name = SHORT_IDS.get(id) ?? id;
  const offset = name === 'Z' ? 0 : parseOffset(name);
  if (offset !== undefined) return fixedZone(offset);
  const prefixed = PREFIXED_OFFSET.exec(name);
  if (prefixed === null) return findRegion(name);
  const [, prefix, offsetText = '+0'] = prefixed;
  const seconds = parseOffset(offsetText);
  if (seconds === undefined) return undefined;
  return fixedZone(seconds, seconds === 0 ? prefix : prefix + formatOffset(seconds));
}

export function fixedZone(offsetSeconds: number, id = offsetSeconds === 0 ? 'Z' : formatOffset(offsetSeconds)): Zone {
  return { id, isRegion: false, offsetAt: () => offsetSeconds };
}

/** The instant at which a zone's clocks show a time. As in Java, a repeated time is its first, and a skipped one moves on. */
export function toEpochSeconds(localSeconds: number, zone: Zone): number {
  const before = zone.offsetAt(localSeconds - SECONDS_PER_DAY);
  if (zone.offsetAt(localSeconds - before) === before) return localSeconds - before;
  const after = zone.offsetAt(localSeconds + SECONDS_PER_DAY);
  return localSeconds - (zone.offsetAt(localSeconds - after) === after ? after : before);
}

/** `+05:30`, with seconds only where there are some. */
export function formatOffset(offsetSeconds: number): string {
  const size = Math.abs(offsetSeconds);
  const parts = [Math.floor(size / 3600), Math.floor(size / 60) % 60];
  if (size % 60 !== 0) parts.push(size % 60);
  return (offsetSeconds < 0 ? '-' : '+') + parts.map((part) => String(part).padStart(2, '0')).join(':');
}

/** The seconds of `+5`, `+05:30` or `-0800`. */
export function parseOffset(text: string): number | undefined {
  const match = OFFSET.exec(text);
  if (match === null) return undefined;
  const [hours, minutes = 0, seconds = 0] = match.slice(2).filter(Boolean).map(Number);
  const size = hours * 3600 + minutes * 60 + seconds;
  if (minutes > 59 || seconds > 59 || size > MAX_OFFSET_SECONDS) return undefined;
  return match[1] === '-' ? 0 - size : size;
}

function findRegion(id: string): Zone | undefined {
  if (!REGION_ID.test(id)) return undefined;
  const key = id.toLowerCase();
  const region = regions.get(key) ?? loadRegion(id);
  if (region === undefined) return undefined;
  regions.set(key, region);
  // Intl ignores case, and Java does not.
  const isMisspelt = region.id !== id && region.id.toLowerCase() === key;
  return isMisspelt ? undefined : { ...region, id };
}

function loadRegion(id: string): Zone | undefined {
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat('en-US', { timeZone: id, timeZoneName: 'longOffset', hour: 'numeric' });
  } catch {
    return undefined;
  }
  const lookUp = (epochSeconds: number) => {
    const [, offset] = format.format(epochSeconds * 1000).split('GMT');
    return parseOffset(offset) ?? 0;
  };
  // Intl takes microseconds to answer, so days on which the offset does not change are remembered.
  const steadyDays = new Map<number, number>();
  const offsetAt = (epochSeconds: number) => {
    const day = Math.floor(epochSeconds / SECONDS_PER_DAY);
    const known = steadyDays.get(day);
    if (known !== undefined) return known;
    const offset = lookUp(day * SECONDS_PER_DAY);
    if (offset !== lookUp((day + 1) * SECONDS_PER_DAY)) return lookUp(epochSeconds);
    if (steadyDays.size === REMEMBERED_DAYS) steadyDays.clear();
    steadyDays.set(day, offset);
    return offset;
  };
  return { id: format.resolvedOptions().timeZone, isRegion: true, offsetAt };
}
