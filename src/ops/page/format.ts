const WHOLE = new Intl.NumberFormat('en', { maximumFractionDigits: 0 });
const COMPACT = new Intl.NumberFormat('en', { notation: 'compact', maximumFractionDigits: 1 });
const PERCENT = new Intl.NumberFormat('en', { style: 'percent', minimumFractionDigits: 1, maximumFractionDigits: 1 });

export const UNKNOWN = '–';

export function formatCount(count: number | undefined): string {
  if (count === undefined) return UNKNOWN;
  return count > 0 && count < 1 ? count.toFixed(1) : WHOLE.format(count);
}

export function formatCompact(count: number): string {
  return COMPACT.format(count);
}

export function counted(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** A rate that is not zero never reads as zero. */
export function formatPercent(ratio: number | undefined): string {
  if (ratio === undefined) return UNKNOWN;
  if (ratio === 0) return '0%';
  return ratio < 0.001 ? '<0.1%' : PERCENT.format(ratio);
}

/** Times are in UTC, as in the logs and the commands. */
export function formatClock(atMs: number): string {
  return new Date(atMs).toISOString().slice(11, 19);
}

export function formatTime(iso: string): string {
  return iso.replace('T', ' ').replace(/(\.\d+)?Z$/, ' UTC');
}
