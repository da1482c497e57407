import { formatType } from '../../schema/format.ts';
import { textWriter } from '../values/text.ts';
import type { CallNode, Cast, Literal, Node } from './tree.ts';

/** The name that Spark gives an item of `select`. `isField` tells `a['b']` on a struct from the same on a map. */
export function columnName(node: Node, isField: boolean): string {
  if (node.kind === 'alias') return node.names[0];
  if (node.kind === 'field' && isPath(node.base)) return node.name;
  if (node.kind === 'subscript' && isField) return `${printNode(node.base)}.${printNode(node.index)}`;
  let operand: Node = node;
  while (operand.kind === 'cast') operand = operand.operand;
  return operand.kind === 'column' ? operand.name : printNode(node);
}

/** The name that an argument of `struct` or `arrays_zip` gives its field, if it gives one. */
export function fieldName(node: Node): string | undefined {
  if (node.kind === 'alias') return node.names[0];
  if (node.kind === 'column' || node.kind === 'field') return node.name;
  const isKey = node.kind === 'subscript' && node.index.kind === 'literal' && node.index.type.kind === 'string';
  return isKey ? printNode(node.index) : undefined;
}

/** An expression as Spark shows it. */
export function printNode(node: Node): string {
  switch (node.kind) {
    case 'literal':
      return printLiteral(node);
    case 'column':
      return node.name;
    case 'field':
      return `${printNode(node.base)}.${node.name}`;
    case 'subscript':
      return `${printNode(node.base)}[${printNode(node.index)}]`;
    case 'function':
      return printFunction(node);
    case 'operator':
      return printOperator(node);
    case 'cast':
      return printCast(node);
    case 'lambda':
      return `(${node.parameters.join(', ')}) -> ${printNode(node.body)}`;
    case 'star':
      return node.base === undefined ? '*' : `${printNode(node.base)}.*`;
    case 'alias':
      return `${printNode(node.operand)} AS ${node.names.join(', ')}`;
    case 'interval':
      return node.months === 0 ? `INTERVAL ${Number(node.micros) / 1e6} SECONDS` : `INTERVAL ${node.months} MONTHS`;
  }
}

function isPath(node: Node): boolean {
  return node.kind === 'column' || (node.kind === 'field' && isPath(node.base));
}

function printList(nodes: readonly Node[]): string {
  return nodes.map(printNode).join(', ');
}

function printLiteral({ type, value }: Literal): string {
  if (value === null) return 'NULL';
  const text = textWriter(type)(value);
  return type.kind === 'binary' ? `X'${text.toUpperCase()}'` : text;
}

function printFunction({ name, args }: CallNode): string {
  if (name === 'if') return `(IF(${printList(args)}))`;
  if (name === 'from_json' || name === 'to_json') return `${name}(${printList(args.slice(0, 1))})`;
  const hasDefaultScale = (name === 'round' || name === 'bround') && args.length === 1;
  return `${name}(${printList(args)}${hasDefaultScale ? ', 0' : ''})`;
}

function printCast({ form, operand, type }: Cast): string {
  if (form === 'literal') return `${formatType(type)} '${printNode(operand)}'`;
  return `${form.toUpperCase()}(${printNode(operand)} AS ${formatType(type)})`;
}

function printOperator({ name, args }: CallNode): string {
  const printed = args.map(printNode);
  const [first, ...rest] = printed;
  if (name === 'NOT' || name.startsWith('UNARY')) return `(${name.replace('UNARY ', '')} ${first})`;
  if (name.startsWith('IS ')) return `(${first} ${name})`;
  switch (name) {
    case '<>':
      return `(NOT (${first} = ${rest[0]}))`;
    case '||':
      return `concat(${printed.join(', ')})`;
    case 'BETWEEN':
    case 'ANY':
    case 'ALL':
    case 'ILIKE':
      return `${name.toLowerCase()}(${printed.join(', ')})`;
    case 'IN':
      return `(${first} IN (${rest.join(', ')}))`;
    case 'LIKE':
      return `${first} LIKE ${rest[0]}`;
    case 'CASE':
      return `CASE ${first} ${printBranches(rest)} END`;
    case 'CASE WHEN':
      return `CASE ${printBranches(printed)} END`;
    default:
      return printed.reduce((left, right) => `(${left} ${name === 'DIV' ? 'div' : name} ${right})`);
  }
}

function printBranches(parts: readonly string[]): string {
  const keyword = (index: number) => {
    if (index % 2 === 1) return 'THEN';
    return index === parts.length - 1 ? 'ELSE' : 'WHEN';
  };
  return parts.map((part, index) => `${keyword(index)} ${part}`).join(' ');
}
