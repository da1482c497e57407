import { printable } from '../../topology/printable.ts';

export { displayWidth, printable, printableJson, printableLines } from '../../topology/printable.ts';

export function formatCount(count: number): string {
  // Not toLocaleString, whose first call costs more than the rest of start-up.
  return String(count).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function counted(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** A word that can be pasted into a POSIX shell. */
export function shellWord(text: string): string {
  return /^[\p{L}\p{N}_@%+=:,./-]+$/u.test(text) ? text : `'${printable(text).replaceAll("'", "'\\''")}'`;
}
