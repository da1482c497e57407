import { type Change, changeOf } from './changes.ts';
import type { Definition, SchemaNode, Undo } from './node.ts';
import { descendants, overlay } from './tree.ts';

interface Edit {
  readonly node: SchemaNode;
  readonly undo: Undo;
}

/**
 * Tentative edits to a schema. They are made on the live tree, so that the rest of a batch is read with them, and all
 * are taken back before the batch ends: only the schema log changes a schema for good.
 */
export class Draft {
  private readonly edits: Edit[] = [];

  get size(): number {
    return this.edits.length;
  }

  addField(struct: SchemaNode, name: string): SchemaNode {
    const node = struct.addField(name);
    this.edits.push({ node, undo: () => struct.removeField(node) });
    return node;
  }

  define(node: SchemaNode, type: Definition['type']): void {
    this.edits.push({ node, undo: node.define({ ...node.definition, type }) });
  }

  /** Gives a hinted type to a node that has none. */
  declare(node: SchemaNode, type: Definition['type']): void {
    this.define(node, type);
    overlay(node, { ...node.definition, type, declared: true });
    // Undoing the node's own edit lets go of all below it.
    for (const below of descendants(node)) this.edits.push({ node: below, undo: () => {} });
  }

  /** Takes back all but the first `size` edits. */
  revertTo(size: number): void {
    for (const { undo } of this.edits.splice(size).reverse()) undo();
  }

  /** Parents come before their children. */
  changes(): Change[] {
    const nodes = new Set(this.edits.map(({ node }) => node));
    return [...nodes].filter((node) => node.attached).map(changeOf);
  }
}
