import type { DataType } from '../schema/types.ts';
import { useFunctions } from './function-library.ts';
import * as table from './functions/table.ts';
import { type CompiledSteps, compileSteps as compile, type Step, type StepOptions } from './steps.ts';

/** Types the steps over rows of a schema and compiles them, with no topology. Throws a CompileError. */
export function compileSteps(
  schema: DataType | string,
  steps: readonly Step[],
  options: StepOptions = {},
): CompiledSteps {
  useFunctions(table);
  return compile(schema, steps, options);
}
