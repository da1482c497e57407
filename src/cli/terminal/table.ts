import type { Style } from './style.ts';
import { displayWidth, formatCount } from './text.ts';

/** Text must be printable already. Numbers get separators, and their column is aligned right. */
export type Cell = string | number;

export function formatTable(rows: readonly (readonly Cell[])[], style: Style, heading?: readonly string[]): string[] {
  const numeric: boolean[] = [];
  const texts = rows.map((row) =>
    row.map((cell, column) => {
      if (typeof cell === 'string') return cell;
      numeric[column] = true;
      return formatCount(cell);
    }),
  );
  if (heading !== undefined) texts.unshift(heading.map(style.dim));
  const widths: number[] = [];
  for (const row of texts) {
    for (const [column, text] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, displayWidth(text));
  }
  const pad = (text: string, column: number) => {
    const padding = ' '.repeat(widths[column] - displayWidth(text));
    return numeric[column] ? padding + text : text + padding;
  };
  return texts.map((row) => row.map(pad).join('  ').trimEnd());
}
