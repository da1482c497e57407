import type { Shape } from '../shape.ts';

/** The byte that chooses a branch of the shape's union. Undefined where it is no union. */
export function tagOf(shape: Shape, branch: number): number | undefined {
  const isUnion = shape.nullable || (shape.kind === 'scalar' && shape.types.length > 1);
  if (!isUnion) return undefined;
  return 2 * (shape.nullable && !shape.nullLast ? branch + 1 : branch);
}

export function nullTagOf(shape: Shape): number {
  if (!shape.nullLast) return 0;
  return 2 * (shape.kind === 'scalar' ? shape.types.length : 1);
}
