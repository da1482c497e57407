import { applyChanges, diffTrees } from '../../drift/changes.ts';
import type { Context } from '../context.ts';
import { describeChange } from '../describe.ts';
import { type ExitCode, SUCCESS } from '../errors.ts';
import { openTopologyOffline } from '../open-topology.ts';
import { printable } from '../terminal/text.ts';
import { readCatalog, type SchemaFlags, typeNamed, versionOf } from './catalog.ts';

interface DiffFlags extends SchemaFlags {
  readonly from?: string;
  readonly to?: string;
}

export async function diffSchema(context: Context, args: string[], flags: DiffFlags): Promise<ExitCode> {
  const [file, name, fromText = flags.from, toText = flags.to] = args;
  const { out } = context;
  const plan = await openTopologyOffline(context, file, flags);
  const type = typeNamed(await readCatalog(context, plan, flags), name);
  const to = toText === undefined ? type.version : versionOf(type, toText);
  const from = fromText === undefined ? Math.max(1, to - 1) : versionOf(type, fromText);
  const before = type.treeAt(from);
  const changes = applyChanges(before, diffTrees(before, type.treeAt(to)));
  if (flags.json) out.json({ type: type.name, from, to, changes });
  else {
    out.line(out.style.bold(printable(`${type.name} v${from} → v${to}`)));
    out.lines(changes.map((change) => `  ${describeChange(change, out.style)}`));
    if (changes.length === 0) out.line('  no difference');
  }
  return SUCCESS;
}
