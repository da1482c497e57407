import { Catalog, type Revision } from '../../drift/catalog.ts';
import { approve } from '../../drift/steering.ts';
import { OperatorError } from '../../pipeline/services.ts';
import type { Context } from '../context.ts';
import { type ExitCode, SUCCESS } from '../errors.ts';
import { readPath } from '../field-path.ts';
import { withStore } from '../open-store.ts';
import { openTopologyOffline } from '../open-topology.ts';
import { printable } from '../terminal/text.ts';
import { chosenTypes, type SchemaFlags } from './catalog.ts';
import { describeRevision, revisionToJson } from './history.ts';

interface ApproveFlags extends SchemaFlags {
  readonly path?: readonly string[];
}

export async function approveSchema(context: Context, [file, name]: string[], flags: ApproveFlags): Promise<ExitCode> {
  const { out } = context;
  for (const path of flags.path ?? []) readPath(path, '--path');
  const plan = await openTopologyOffline(context, file, flags);
  const revisions: Revision[] = [];
  await withStore(context, plan, flags, async (store) => {
    const catalog = await Catalog.read(store.schemaLog);
    // Approving everything must not undo a rollback that somebody made of another type, for good reason.
    const types = chosenTypes(catalog, name).filter(({ held, blocked }) => {
      return name === undefined && flags.path === undefined ? held.length > 0 : held.length + blocked.size > 0;
    });
    for (const type of types) {
      const isBlocked = (path: string) => type.blocked.has(path);
      const paths =
        flags.path ??
        (name === undefined ? type.held.map(({ path }) => path).filter((path) => !isBlocked(path)) : undefined);
      const revision = paths?.length === 0 ? undefined : await approve(store, catalog, type.name, paths);
      if (revision !== undefined) revisions.push(revision);
    }
  });
  if (revisions.length === 0 && flags.path !== undefined) {
    throw new OperatorError(`nothing waits at ${flags.path.join(', ')}; \`driftgate schema show\` lists what does`);
  }
  if (flags.json) out.json(revisions.map(revisionToJson));
  else if (revisions.length === 0) out.line('Nothing waits for approval.');
  else for (const revision of revisions) out.lines([...describeRevision(revision, out.style), ...released(revision)]);
  return SUCCESS;
}

function released({ entry, changes }: Revision): string[] {
  const added = new Set(changes.map(({ path }) => path));
  return (entry.release ?? [])
    .filter((path) => !added.has(path))
    .map((path) => `  ${printable(path)} may be learned again`);
}
