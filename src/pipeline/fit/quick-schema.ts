import type { SchemaNode } from '../../drift/node.ts';
import * as layout from '../../wasm/layout.ts';
import type { Machine } from '../../wasm/machine.ts';
import { addNode, MAX_NODE_DEPTH, type NodeKind, setChildren } from '../../wasm/nodes.ts';
import type { RuleSet } from '../read/redact/rules.ts';
import type { Fitter } from './convert.ts';

const NOTHING: NodeKind = { kind: layout.NOTHING };

/** Tells the quick check, for each place in a schema, what may stand there as it is. Gives the root's address. */
export function layOutSchema(
  machine: Machine,
  root: SchemaNode,
  fitter: Fitter,
  maxDepth: number,
  rootRules: RuleSet | undefined,
): number {
  function add(node: SchemaNode, depth: number, rules: RuleSet | undefined): number {
    const isField = node.parent?.kind === 'struct';
    const action = isField ? rules?.action : undefined;
    const kind = kindOf(node, fitter, depth, action);
    const flags = flagsOf(node, fitter, action, rules?.isEmpty === false);
    const address = addNode(machine, kind, flags, isField ? node.name : undefined);
    if (kind.kind !== layout.STRUCT && kind.kind !== layout.ARRAY) return address;
    const addChild = (child: SchemaNode) => add(child, depth - 1, child.isElement ? rules : rules?.under(child.name));
    setChildren(machine, address, [...node.children].map(addChild));
    return address;
  }
  return add(root, Math.min(maxDepth, MAX_NODE_DEPTH), rootRules);
}

function kindOf(node: SchemaNode, fitter: Fitter, depth: number, action: RuleSet['action']): NodeKind {
  if (action !== undefined && (action !== 'hash' || node.kind !== 'string')) return NOTHING;
  const plain = fitter.plainKind(node);
  const nests = plain.kind === layout.STRUCT || plain.kind === layout.ARRAY || plain.kind === layout.EMPTY;
  return nests && depth <= 0 ? NOTHING : plain;
}

function flagsOf(node: SchemaNode, fitter: Fitter, action: RuleSet['action'], hasRulesBelow: boolean): number {
  const changesNull = node.isElement ? fitter.rescuesNullElements : fitter.omitsNulls;
  const isRemoved = action !== undefined && action !== 'hash';
  let flags = 0;
  if (!node.required && !changesNull && !isRemoved) flags |= layout.TAKES_NULL;
  if (node.required || fitter.fillsNulls) flags |= layout.IS_NEEDED;
  if (fitter.refusesSurrogates) flags |= layout.REFUSES_SURROGATES;
  if (hasRulesBelow) flags |= layout.REFUSES_JSON;
  if (action === 'hash') flags |= layout.IS_HASHED;
  return flags;
}
