import { readdirSync, realpathSync, type Stats, statSync } from 'node:fs';
import { join } from 'node:path';
import { OperatorError } from '../../pipeline/services.ts';
import { whyUnreadable } from '../../topology/text-file.ts';

export interface InputFile {
  readonly path: string;
  /** False for a pipe, whose bytes can be read only once. */
  readonly regular: boolean;
  /** Found in a folder, under a name that does not promise JSON. It is skipped if it is not. */
  readonly incidental: boolean;
}

export const STDIN = '-';
const JSON_NAME = /\.(?:json|jsonl|ndjson)(?:\.gz)?$/i;
/** As in Spark, which leaves `_SUCCESS` and `.crc` files beside its data. */
const HIDDEN_NAME = /^[._]/;

/** The files that a path stands for. A folder's come in the order of their names, with `part-2` before `part-10`. */
export function listFiles(path: string, isExcluded: (realPath: string) => boolean): InputFile[] {
  if (path === STDIN) return [{ path, regular: false, incidental: false }];
  const stats = stat(path);
  if (!stats.isDirectory()) return [{ path, regular: stats.isFile(), incidental: false }];
  const visited = new Set([realpathSync(path)]);

  function walk(folder: string): InputFile[] {
    const names = explain(folder, () => readdirSync(folder)).filter((name) => !HIDDEN_NAME.test(name));
    return names.sort(byName).flatMap((name) => {
      const child = join(folder, name);
      const childStats = stat(child);
      const realPath = realpathSync(child);
      if (visited.has(realPath) || isExcluded(realPath)) return [];
      visited.add(realPath);
      if (childStats.isDirectory()) return walk(child);
      return childStats.isFile() ? [{ path: child, regular: true, incidental: !JSON_NAME.test(name) }] : [];
    });
  }

  return walk(path);
}

function stat(path: string): Stats {
  return explain(path, () => statSync(path));
}

function explain<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw new OperatorError(`the input ${path} ${whyUnreadable(error)}`);
  }
}

function byName(a: string, b: string): number {
  const padded = (name: string) => name.replace(/\d+/g, (digits) => digits.padStart(20, '0'));
  return padded(a) < padded(b) ? -1 : 1;
}
