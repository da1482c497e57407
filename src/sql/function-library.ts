/**
 * The functions and the regex engine are a sixth of what a run would load, and many topologies have no expression. So
 * the compiler does not import them: they are loaded before it first runs, which lets it stay synchronous.
 */
import type * as Table from './functions/table.ts';

let library: typeof Table | undefined;

/** Loading a topology that has an expression calls this. */
export async function loadFunctions(): Promise<void> {
  library ??= await import('./functions/table.ts');
}

/** For a caller that cannot wait, and so has imported them itself. */
export function useFunctions(table: typeof Table): void {
  library = table;
}

export function functionLibrary(): typeof Table {
  if (library === undefined) throw new Error('an expression was compiled before loadFunctions() was called');
  return library;
}
