/** Steps that begin by selecting see only the fields that they name, so the others need not become values. */
import type { NeededFields } from '../../json/read.ts';
import { listItems, toItem } from '../../sql/steps/stage.ts';
import { columnPaths, hasBareStar } from '../../sql/syntax/column-paths.ts';
import { parseExpression, parseSelectItems } from '../../sql/syntax/parser.ts';
import type { Node } from '../../sql/syntax/tree.ts';
import { sameName } from '../../sql/typing/columns.ts';
import type { RoutePlan } from '../../topology/plan.ts';

/** `columnPaths` takes these for functions, but a column of such a name wins. */
const FUNCTION_OR_COLUMN = [['current_date'], ['current_timestamp']];

/** Undefined where any field may be needed. The steps and the key must have compiled. */
export function neededFields({ steps, output }: RoutePlan): NeededFields | undefined {
  const expressions: Node[] = output.key === undefined ? [] : [parseExpression(output.key)];
  for (const step of steps) {
    if ('where' in step) {
      expressions.push(parseExpression(toItem(step.where).expression));
    } else if ('select' in step) {
      const items = listItems(step.select, 'select').flatMap(({ expression }) => parseSelectItems(expression));
      return namedIn([...expressions, ...items]);
    } else {
      return undefined;
    }
  }
  return steps.length === 0 ? namedIn(expressions) : undefined;
}

function namedIn(expressions: readonly Node[]): NeededFields | undefined {
  if (expressions.some(hasBareStar)) return undefined;
  return under([...FUNCTION_OR_COLUMN, ...expressions.flatMap((expression) => columnPaths(expression))]);
}

/** Names match in any case, as they do in steps. */
function under(paths: readonly (readonly string[])[]): NeededFields {
  return (name) => {
    const rests = paths.filter(([first]) => sameName(first, name)).map((path) => path.slice(1));
    if (rests.length === 0) return 'none';
    return rests.some((rest) => rest.length === 0) ? 'all' : under(rests);
  };
}
