import type { StructType } from '../schema/types.ts';
import type { Format } from './format.ts';
import type { StructShape, Style } from './shape.ts';
import { widenShape } from './widen.ts';

/** How a topic's schemas become those of its subject. */
export interface SubjectOptions extends Style {
  /** The topic's schemas from before the recent ones, oldest first. Columns are named and numbered by the whole log. */
  earlier?(): Iterable<StructType>;
}

/** The schema that a new subject ends with once a topic's output schemas, at least one, are registered oldest first. */
export function exportSchema(
  format: Format,
  topic: string,
  versions: readonly StructType[],
  options: SubjectOptions = {},
): string {
  const steps = stepsTowardsNewest(format, versions, options);
  return format.render(mergeVersions(format, earlierShape(format, options), steps, options), topic);
}

/**
 * Why a topic that has had `versions` cannot take `next` and stay BACKWARD-compatible: a phrase for each field. There
 * is none for a field that goes away or a number that narrows, as the subject's schema holds those already.
 */
export function findIncompatibilities(
  format: Format,
  versions: readonly StructType[],
  next: StructType,
  style?: Style,
): readonly string[] {
  return widenShape(format, mergeVersions(format, undefined, versions, style), next, style).conflicts;
}

/** Leaves out the versions that would fix a type which the newest has given up, so that a new topic starts clean. */
export function stepsTowardsNewest(format: Format, versions: readonly StructType[], style?: Style): StructType[] {
  const newest = widenShape(format, undefined, versions[versions.length - 1], style).shape;
  return versions.filter((version) => widenShape(format, newest, version, style).conflicts.length === 0);
}

/** What a new subject's first version builds on. */
export function earlierShape(format: Format, options: SubjectOptions): StructShape | undefined {
  if (options.widening !== 'columns' && !format.alwaysColumns) return undefined;
  let shape: StructShape | undefined;
  for (const version of options.earlier?.() ?? []) shape = widenShape(format, shape, version, options).shape;
  return shape;
}

export function mergeVersions(
  format: Format,
  base: StructShape | undefined,
  [first, ...rest]: readonly StructType[],
  style?: Style,
): StructShape {
  const start = widenShape(format, base, first, style).shape;
  return rest.reduce((shape, version) => widenShape(format, shape, version, style).shape, start);
}
