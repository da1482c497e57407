/** Reads the README and the manual, for tests that check them against the product. */
import { readdirSync, readFileSync } from 'node:fs';

export const ROOT = new URL('../../', import.meta.url);
export const MANUAL_PAGES = readdirSync(new URL('docs', ROOT))
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);

export const readPage = (path) => readFileSync(new URL(path, ROOT), 'utf8');

/** A page's fenced blocks in order, as `{language, text}`. */
export function blocksOf(path) {
  return [...readPage(path).matchAll(/^```(\w+)\n(.*?)^```$/gms)].map(([, language, text]) => ({ language, text }));
}

/** A page's tables in order, each as its headings and then its rows, with no back-quotes around a cell. */
export function tablesOf(path) {
  const cellsOf = (line) =>
    line
      .split('|')
      .slice(1, -1)
      .map((cell) => cell.trim().replace(/^(`+) ?(.*?) ?\1$/, '$2'));
  return readPage(path)
    .match(/(^\|.*\n)+/gm)
    .map((table) => table.trimEnd().split('\n').toSpliced(1, 1).map(cellsOf));
}

/** The rows of the table that has `heading` among its headings. */
export function tableOf(path, heading) {
  return tablesOf(path)
    .find(([headings]) => headings.includes(heading))
    .slice(1);
}
