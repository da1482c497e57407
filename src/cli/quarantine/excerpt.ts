import { excerptAround } from '../../ops/quarantine/excerpt.ts';
import type { Failure } from '../../pipeline/failures.ts';
import { displayWidth } from '../terminal/text.ts';

/** The part of a value around its fault and, where the failure names a place, a line with carets under it. */
export function excerptOf(value: Buffer, failure: Failure, columns: number): { text: string; caret?: string } {
  const { before, fault, after } = excerptAround(value, failure, columns);
  if (fault === undefined) return { text: before + after };
  const caret = ' '.repeat(displayWidth(before)) + '^'.repeat(Math.max(1, displayWidth(fault)));
  return { text: before + fault + after, caret };
}
