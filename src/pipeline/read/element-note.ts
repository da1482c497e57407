/**
 * An element of a split value is quarantined as plain JSON. Its note holds the rest of what replay needs to read it as
 * the run did. It is stored as JSON text: `{"steps":["connect-json"],"schema":"shop.Order","type":"STRUCT<…>"}`.
 */
import type { Writer } from '../../formats/format.ts';
import { formatType } from '../../schema/format.ts';
import { parseType } from '../../schema/parse.ts';
import { type DataType, VOID } from '../../schema/types.ts';

export interface ElementNote {
  /** What was done to the value before it was split, and must not be done to the element again. */
  readonly steps: readonly string[];
  readonly writer: Writer | undefined;
}

const typeTexts = new WeakMap<DataType, string>();
/** The elements of one value lie side by side in the quarantine, and have the same note. */
let lastRead: { readonly text: string; readonly note: ElementNote } | undefined;

/** Undefined where there is nothing to note. */
export function formatElementNote({ steps, writer }: ElementNote): string | undefined {
  if (steps.length === 0 && writer === undefined) return undefined;
  return JSON.stringify({ steps, schema: writer?.name, type: writer && typeText(writer.type) });
}

/** Anyone may write to the quarantine, so what cannot be read counts as not noted. */
export function parseElementNote(text: string): ElementNote {
  if (lastRead?.text === text) return lastRead.note;
  const { steps, schema, type } = attempt(() => JSON.parse(text)) ?? {};
  const name = typeof schema === 'string' ? schema : undefined;
  const note = {
    steps: Array.isArray(steps) ? steps.filter((step) => typeof step === 'string') : [],
    writer: typeof type === 'string' ? { name, type: attempt(() => parseType(type)) ?? VOID } : undefined,
  };
  lastRead = { text, note };
  return note;
}

function typeText(type: DataType): string {
  const text = typeTexts.get(type) ?? formatType(type);
  typeTexts.set(type, text);
  return text;
}

function attempt<T>(parse: () => T): T | undefined {
  try {
    return parse();
  } catch {
    return undefined;
  }
}
