import { type Change, changeOf } from './changes.ts';
import type { Definition, SchemaNode, Undo } from './node.ts';
import { type Room, weightOf } from './room.ts';
import { descendants, overlay } from './tree.ts';

/** Well under the 1 MB that a topic takes by default. */
const MAX_ENTRY_BYTES = 400_000;
const BYTES_BESIDE_PATH = 50;

interface Edit {
  readonly node: SchemaNode;
  readonly undo: Undo;
  readonly isCounted: boolean;
}

/**
 * Tentative edits to a schema. They are made on the live tree, so that the rest of a batch is read with them, and all
 * are taken back before the batch ends: only the schema log changes a schema for good.
 */
export class Draft {
  private readonly edits: Edit[] = [];
  private readonly room: Room;
  private bytes = 0;

  constructor(room: Room) {
    this.room = room;
  }

  get size(): number {
    return this.edits.length;
  }

  /** What does not fit in this entry is learned in the next pass over the batch. */
  get isFull(): boolean {
    return this.bytes >= MAX_ENTRY_BYTES;
  }

  addField(struct: SchemaNode, name: string): SchemaNode {
    const node = struct.addField(name);
    this.note(node, () => struct.removeField(node));
    return node;
  }

  define(node: SchemaNode, type: Definition['type']): void {
    this.note(node, node.define({ ...node.definition, type }));
  }

  /** Gives a hinted type to a node that has none. */
  declare(node: SchemaNode, type: Definition['type']): void {
    this.define(node, type);
    overlay(node, { ...node.definition, type, declared: true });
    // Undoing the node's own edit lets go of all below it.
    for (const below of descendants(node)) this.note(below, () => {});
  }

  /** Takes back all but the first `size` edits. */
  revertTo(size: number): void {
    for (const { node, undo, isCounted } of this.edits.splice(size).reverse()) {
      undo();
      if (isCounted) this.count(node, -1);
    }
  }

  /** Parents come before their children. */
  changes(): Change[] {
    const nodes = new Set(this.edits.map(({ node }) => node));
    return [...nodes].filter((node) => node.attached).map(changeOf);
  }

  private note(node: SchemaNode, undo: Undo): void {
    // Adding a field and giving it its type come to one change.
    const isCounted = this.edits.at(-1)?.node !== node;
    this.edits.push({ node, undo, isCounted });
    if (isCounted) this.count(node, 1);
  }

  private count({ path }: SchemaNode, sign: 1 | -1): void {
    this.bytes += sign * (Buffer.byteLength(JSON.stringify(path)) + BYTES_BESIDE_PATH);
    this.room.drafted += sign * weightOf(path);
  }
}
