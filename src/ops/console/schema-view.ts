import type { EventType, Revision } from '../../drift/catalog.ts';
import type { SchemaNode } from '../../drift/node.ts';
import { shorten } from '../../pipeline/failures.ts';
import { describeOrigin, REVISION_CAUSES, shortName } from '../describe.ts';
import type { ChangeView, FieldView, RevisionView, SchemaView } from './views.ts';

const MAX_REVISIONS = 100;
const MAX_CHANGES = 50;

export function viewSchema(type: EventType): SchemaView {
  const changedIn = new Map<string, number>();
  for (const { version, changes } of type.history) {
    for (const { path } of changes) changedIn.set(path, version);
  }
  return {
    id: shortName(type.name),
    topic: type.topic,
    version: type.version,
    fields: viewFields(type.root, changedIn),
    held: type.held.map(viewChange),
    blocked: [...type.blocked].map((path) => shorten(path)),
    timeline: type.history.slice(-MAX_REVISIONS).reverse().map(viewRevision),
  };
}

/** An array or a map is one line with its elements, as in `ARRAY<STRUCT>`, and their fields are its children. */
function viewFields(struct: SchemaNode, changedIn: ReadonlyMap<string, number>): FieldView[] {
  return [...struct.fields.values()].map((field) => {
    const nested = [field];
    for (let node = field.element; node !== undefined; node = node.element) nested.push(node);
    return {
      name: shorten(field.name),
      type: typeOf(field),
      declared: field.declared,
      required: field.required,
      changedIn: Math.max(...nested.map(({ path }) => changedIn.get(path) ?? 1)),
      children: viewFields(nested[nested.length - 1], changedIn),
    };
  });
}

function typeOf({ kind, element, typeName }: SchemaNode): string {
  if (element === undefined) return typeName;
  return kind === 'map' ? `MAP<STRING, ${typeOf(element)}>` : `ARRAY<${typeOf(element)}>`;
}

function viewRevision({ version, kind, time, origin, changes }: Revision): RevisionView {
  return {
    version,
    cause: REVISION_CAUSES[kind],
    time,
    origin: origin && describeOrigin(origin),
    changes: changes.slice(0, MAX_CHANGES).map(viewChange),
    moreChanges: Math.max(0, changes.length - MAX_CHANGES),
  };
}

function viewChange({ path, type, was }: ChangeView): ChangeView {
  return { path: shorten(path), type, was };
}
