import { type Path, parsePath } from '../schema/path.ts';
import { UsageError } from './errors.ts';

export function readPath(text: string, flag: string): Path {
  try {
    return parsePath(text);
  } catch (error) {
    throw new UsageError(`${flag}: ${(error as SyntaxError).message}`);
  }
}

/** A path of field names alone, with no index or wildcard. */
export function readFieldPath(text: string, flag: string): string[] {
  const path = readPath(text, flag);
  if (path.every((segment) => typeof segment === 'string')) return [...path];
  throw new UsageError(`${flag} takes field names, such as meta.kind, with no [] or *`);
}
