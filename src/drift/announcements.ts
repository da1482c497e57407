import { extendPath, parsePath } from '../schema/path.ts';
import type { EventType, Revision } from './event-type.ts';
import type { DriftEvent, DriftKind, FieldChange } from './events.ts';
import type { SchemaNode } from './node.ts';
import { findNode } from './tree.ts';

const LISTED_CHANGES = 5;
const KIND_OF_ENTRY: Record<Revision['kind'], DriftKind> = {
  learn: 'evolved',
  declare: 'declared',
  hold: 'held',
  approve: 'approved',
  rollback: 'rolled_back',
};

/** The drift events for an entry that won. Only its writer sends them. */
export function announce(revision: Revision, eventType: EventType): DriftEvent[] {
  const { type, version, changes, origin, time } = revision;
  const kind = version === 1 && revision.kind !== 'hold' ? 'new_type' : KIND_OF_ENTRY[revision.kind];
  const events: DriftEvent[] = [{ kind, type, version, message: describe(kind, revision), changes, origin, time }];
  for (const [path, other] of caseClashes(changes, eventType.root)) {
    const message = `${path} and ${other} differ only by case; Spark and most tables take them for one column`;
    events.push({ kind: 'case_clash', type, version, message, path, origin, time });
  }
  return events;
}

function describe(kind: DriftKind, { changes, topic, entry }: Revision): string {
  if (kind === 'new_type') return `new event type, written to ${topic}`;
  const listed = changes.slice(0, LISTED_CHANGES).map(describeChange);
  if (changes.length > LISTED_CHANGES) listed.push(`and ${changes.length - LISTED_CHANGES} more`);
  if (entry.claim !== undefined) listed.push(`now written to ${topic}`);
  const list = listed.join(', ') || 'no field changed';
  return kind === 'held' ? `rescued until \`schema approve\`: ${list}` : list;
}

function describeChange({ path, type, was }: FieldChange): string {
  if (type === undefined) return `removed ${path}`;
  if (was === undefined) return `added ${path} ${type}`;
  return was === type ? `redeclared ${path}` : `${path} ${was} to ${type}`;
}

function* caseClashes(changes: readonly FieldChange[], root: SchemaNode): Generator<[string, string]> {
  const firstSpellings = new Map<SchemaNode, Map<string, string>>();
  for (const { path, type, was } of changes) {
    const field = type !== undefined && was === undefined ? findNode(root, parsePath(path)) : undefined;
    const struct = field?.parent;
    if (field === undefined || struct?.kind !== 'struct') continue;
    let spellings = firstSpellings.get(struct);
    if (spellings === undefined) {
      spellings = new Map([...struct.fields.keys()].reverse().map((name) => [name.toLowerCase(), name]));
      firstSpellings.set(struct, spellings);
    }
    const first = spellings.get(field.name.toLowerCase()) ?? field.name;
    if (first !== field.name) yield [path, extendPath(struct.path, first)];
  }
}
