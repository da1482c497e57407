import { type Cause, commonest, QuarantineCounts } from '../../ops/quarantine/causes.ts';
import { FAILURES } from '../../pipeline/failures.ts';
import { quarantineRedactor } from '../../pipeline/show-redacted.ts';
import type { Context } from '../context.ts';
import { describeOrigin, describeTime, suggestCommand } from '../describe.ts';
import { type ExitCode, SUCCESS } from '../errors.ts';
import { openTopologyOffline, type TopologyFlags } from '../open-topology.ts';
import { withTransport } from '../open-transport.ts';
import type { Printer } from '../terminal/printer.ts';
import { counted, formatCount, printable } from '../terminal/text.ts';
import { compileFilter, type FilterFlags } from './filter.ts';
import { recordDetails, recordToJson } from './record.ts';

interface Flags extends TopologyFlags, FilterFlags {
  readonly json?: boolean;
}

const NAMES_SHOWN = 5;

export async function quarantineStats(context: Context, [file]: string[], flags: Flags): Promise<ExitCode> {
  const { out } = context;
  const matches = compileFilter(flags);
  const plan = await openTopologyOffline(context, file, flags);
  const show = await quarantineRedactor(plan);
  const counts = new QuarantineCounts();
  await withTransport(context, plan, flags, async (transport) => {
    for await (const record of transport.readQuarantine({ from: 'beginning', follow: false })) {
      if (matches(record)) counts.add(show(record));
    }
  });

  const { waiting, replayed, discarded } = counts.states;
  const causes = counts.causes();
  if (flags.json) {
    out.json({ waiting, replayed, discarded, causes: causes.map(causeToJson) });
    return SUCCESS;
  }
  const delivered = replayed > 0 ? `; ${formatCount(replayed)} delivered by replay` : '';
  const givenUp = discarded > 0 ? `; ${formatCount(discarded)} discarded` : '';
  out.line(`${out.style.bold(counted(waiting, 'record'))} in quarantine${delivered}${givenUp}`);
  for (const cause of causes) out.lines(['', ...describeCause(cause, out)]);
  if (waiting > 0) {
    out.lines(['', `After you fix the topology: ${out.style.cyan(suggestCommand('quarantine replay', file, flags))}`]);
  }
  return SUCCESS;
}

function causeToJson({ count, first, last, types, paths, example }: Cause): object {
  const { code, stage } = example.failure;
  const names = { types: Object.fromEntries(types), paths: Object.fromEntries(paths) };
  return { code, stage, count, first, last, ...names, example: recordToJson(example) };
}

function describeCause({ count, first, last, types, paths, example }: Cause, out: Printer): string[] {
  const { style } = out;
  const { code } = example.failure;
  const facts = [
    ['first', describeTime(first)],
    ['last', describeTime(last)],
    ['types', describeNames(types)],
    ['paths', describeNames(paths)],
    ['example', describeOrigin(example.origin)],
  ];
  // A later release may have written a code that this one does not know.
  const meaning = FAILURES[code]?.meaning ?? '';
  return [
    `${style.red(printable(code))}  ${style.bold(counted(count, 'record'))}  ${style.dim(meaning)}`,
    ...facts.filter(([, text]) => text !== '').map(([label, text]) => `  ${style.dim(label.padEnd(7))}  ${text}`),
    ...recordDetails(example, out),
  ];
}

function describeNames(counts: ReadonlyMap<string, number>): string {
  const shown = commonest(counts, NAMES_SHOWN).map(([name, count]) => `${printable(name)} (${formatCount(count)})`);
  return [...shown, ...(counts.size > NAMES_SHOWN ? ['…'] : [])].join(', ');
}
