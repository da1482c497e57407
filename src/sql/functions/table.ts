import type { FunctionTable, SqlFunction } from '../typing/call.ts';
import { ARITHMETIC_FUNCTIONS, ARITHMETIC_OPERATORS } from './arithmetic.ts';
import { ARRAY_SEARCH_FUNCTIONS } from './array-search.ts';
import { ARRAY_FUNCTIONS } from './arrays.ts';
import { BIT_FUNCTIONS, BIT_OPERATORS } from './bits.ts';
import { CONDITIONAL_FUNCTIONS, CONDITIONAL_OPERATORS, TYPE_FUNCTIONS } from './conditionals.ts';
import { CSV_FUNCTIONS } from './csv.ts';
import { DATE_ARITHMETIC_FUNCTIONS } from './date-arithmetic.ts';
import { DATE_CONVERSION_FUNCTIONS } from './date-conversions.ts';
import { DATE_PART_FUNCTIONS } from './date-parts.ts';
import { ENCODING_FUNCTIONS } from './encodings.ts';
import { FORMATTING_FUNCTIONS } from './formatting.ts';
import { GENERATORS } from './generators.ts';
import { HASH_FUNCTIONS } from './hashes.ts';
import { JSON_FUNCTIONS } from './json.ts';
import { LAMBDA_FUNCTIONS } from './lambdas.ts';
import { MAP_FUNCTIONS } from './maps.ts';
import { MATH_FUNCTIONS } from './math.ts';
import { NUMBER_TEXT_FUNCTIONS } from './number-texts.ts';
import { PATTERN_FUNCTIONS, PATTERN_OPERATORS } from './patterns.ts';
import { PREDICATE_FUNCTIONS, PREDICATE_OPERATORS } from './predicates.ts';
import { STRING_FUNCTIONS } from './strings.ts';

export { shiftByInterval } from './date-arithmetic.ts';
export { GENERATORS };

/** Every function that gives one value. A test checks docs/spark.md against this table. */
export const FUNCTIONS: ReadonlyMap<string, SqlFunction> = new Map(
  Object.entries({
    ...ARITHMETIC_FUNCTIONS,
    ...MATH_FUNCTIONS,
    ...BIT_FUNCTIONS,
    ...PREDICATE_FUNCTIONS,
    ...CONDITIONAL_FUNCTIONS,
    ...TYPE_FUNCTIONS,
    ...STRING_FUNCTIONS,
    ...FORMATTING_FUNCTIONS,
    ...PATTERN_FUNCTIONS,
    ...ENCODING_FUNCTIONS,
    ...ARRAY_FUNCTIONS,
    ...ARRAY_SEARCH_FUNCTIONS,
    ...MAP_FUNCTIONS,
    ...LAMBDA_FUNCTIONS,
    ...DATE_CONVERSION_FUNCTIONS,
    ...DATE_PART_FUNCTIONS,
    ...DATE_ARITHMETIC_FUNCTIONS,
    ...JSON_FUNCTIONS,
    ...CSV_FUNCTIONS,
    ...HASH_FUNCTIONS,
    ...NUMBER_TEXT_FUNCTIONS,
  }),
);

export const FUNCTION_NAMES: readonly string[] = [...FUNCTIONS.keys(), ...Object.keys(GENERATORS)];

/** By the names that the parser gives them. */
export const OPERATORS: FunctionTable = {
  ...ARITHMETIC_OPERATORS,
  ...BIT_OPERATORS,
  ...PREDICATE_OPERATORS,
  ...CONDITIONAL_OPERATORS,
  ...PATTERN_OPERATORS,
  '||': ARRAY_FUNCTIONS.concat,
};
