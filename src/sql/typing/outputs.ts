import type { Row, Value } from '../../json/values.ts';
import { extendPath } from '../../schema/path.ts';
import { type StructType, structType } from '../../schema/types.ts';
import { CompileError, EvaluationError, type Item, within } from '../errors.ts';
import { type Column, structBuilder } from './columns.ts';

/** A column that a step gives, and how to get its value from the step's input. */
export interface Output {
  readonly column: Column;
  readonly read: (row: Row) => Value | undefined;
  /** Where its value comes from, in the user's words. */
  readonly source: string;
  readonly place?: Item;
}

/**
 * Gives outputs of distinct names, since a row cannot hold two values under one. A clash does not compile, unless
 * a learned column meets a declared one: then the learned one is left out, and a row that has a value there fails.
 */
export function settleClashes(outputs: readonly Output[], advice: string): Output[] {
  const owners = new Map<string, Output>();
  const rivals = new Map<Output, Output[]>();
  for (const output of outputs.toSorted((a, b) => Number(a.column.learned ?? 0) - Number(b.column.learned ?? 0))) {
    const owner = owners.get(output.column.name);
    if (owner === undefined) {
      owners.set(output.column.name, output);
      rivals.set(output, []);
    } else if (output.column.learned && !owner.column.learned) {
      rivals.get(owner)?.push(output);
    } else {
      refuse(output.place ?? owner.place, describeClash(owner, output, advice));
    }
  }
  return outputs.filter((output) => rivals.has(output)).map((owner) => guard(owner, rivals.get(owner) ?? [], advice));
}

function refuse(place: Output['place'], message: string): void {
  within(place ?? {}, () => {
    throw new CompileError(message, place && { start: 0, end: place.expression.length });
  });
}

function guard(owner: Output, rivals: readonly Output[], advice: string): Output {
  if (rivals.length === 0) return owner;
  const read = (row: Row) => {
    const rival = rivals.find((candidate) => (candidate.read(row) ?? null) !== null);
    if (rival !== undefined) throw new EvaluationError(describeClash(owner, rival, advice));
    return owner.read(row);
  };
  return { ...owner, read };
}

function describeClash(first: Output, second: Output, advice: string): string {
  return `${first.source} and ${second.source} would both be named ${extendPath('', first.column.name)}; ${advice}`;
}

export function toStruct(outputs: readonly Output[]): { type: StructType; rewrite: (row: Row) => Row } {
  const columns = outputs.map((output) => output.column);
  const names = columns.map((column) => column.name);
  const readers = outputs.map((output) => output.read);
  return { type: structType(columns), rewrite: structBuilder(names, readers) };
}
