import type { Node } from './tree.ts';

/** The columns and nested fields that an expression names, as written. `hidden` has the parameters of lambdas. */
export function columnPaths(node: Node, hidden: readonly string[] = []): string[][] {
  const path = pathOf(node);
  if (path !== undefined) {
    const name = path[0].toLowerCase();
    return hidden.includes(name) || name === 'current_date' || name === 'current_timestamp' ? [] : [path];
  }
  if (node.kind === 'lambda')
    return columnPaths(node.body, [...hidden, ...node.parameters.map((name) => name.toLowerCase())]);
  return operandsOf(node).flatMap((operand) => columnPaths(operand, hidden));
}

/** Whether a `*` in it stands for all columns. */
export function hasBareStar(node: Node): boolean {
  if (node.kind === 'star' && node.base === undefined) return true;
  return node.kind === 'lambda' ? hasBareStar(node.body) : operandsOf(node).some(hasBareStar);
}

function pathOf(node: Node): string[] | undefined {
  if (node.kind === 'column') return [node.name];
  if (node.kind !== 'field') return undefined;
  const base = pathOf(node.base);
  return base && [...base, node.name];
}

function operandsOf(node: Node): readonly Node[] {
  if ('args' in node) return node.args;
  if ('operand' in node) return [node.operand];
  if (node.kind === 'subscript') return [node.base, node.index];
  return 'base' in node && node.base !== undefined ? [node.base] : [];
}
