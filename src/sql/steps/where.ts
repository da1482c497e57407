import { formatType } from '../../schema/format.ts';
import { CompileError, explainFailure, within } from '../errors.ts';
import { parseExpression } from '../syntax/parser.ts';
import { bind } from '../typing/bind.ts';
import { rowScope } from '../typing/scope.ts';
import { type StepCompiler, toItem } from './stage.ts';

export const compileWhere: StepCompiler = (value, schema, runtime) => {
  if (Array.isArray(value)) throw new CompileError('where takes one condition; join several with AND');
  const item = toItem(value);
  const condition = within(item, () => {
    const node = parseExpression(item.expression);
    const { type, evaluate } = bind(node, rowScope(schema, runtime));
    if (type.kind === 'boolean') return evaluate;
    throw new CompileError(`where needs a BOOLEAN, not ${formatType(type)}; compare it with something`, node);
  });
  return {
    schema,
    apply(row, output) {
      try {
        if (condition(row) !== true) return 1;
        output.push(row);
        return 0;
      } catch (error) {
        throw explainFailure(error, item.expression);
      }
    },
  };
};
