import type { Reading, Scope, TypeRow, TypesView } from '../console/views.ts';
import { absent, byId, html, redraw, scroller, text } from './dom.ts';
import { counted, formatCount, formatPercent } from './format.ts';

const MAX_ROWS = 200;
const COLUMNS = ['Type', 'Version', 'Records', 'Share', 'Rescued'];

export function showTypes({ value, problem }: Reading<TypesView>, scope: Scope, chosen: string | undefined): void {
  const filter = byId<HTMLInputElement>('filter').value.toLowerCase();
  redraw('types', [value ?? problem, filter, chosen], () => {
    if (value === undefined) return [absent(problem)];
    if (value.types.length === 0) return [text('p.empty', 'No event types yet. Each appears with its first record.')];
    const matches = value.types.filter(({ id }) => id.toLowerCase().includes(filter));
    if (matches.length === 0) return [text('p.empty', 'No event type has that in its name.')];
    const head = text('tr', ...COLUMNS.map((name) => html('th', { scope: 'col' }, name)));
    const rows = matches.slice(0, MAX_ROWS).map((type) => drawRow(type, type.id === chosen));
    const hidden = matches.length - rows.length;
    return [
      scroller('table', 'Event types', text('table', text('thead', head), text('tbody', ...rows))),
      hidden > 0 && text('p.note', `And ${formatCount(hidden)} more: the filter finds them.`),
      text('p.note', describeBasis(value, scope)),
    ];
  });
}

function drawRow({ id, version, held, records, share, rescueRate }: TypeRow, chosen: boolean): HTMLElement {
  const href = `#${new URLSearchParams({ type: id })}`;
  const link = html('a', { href, 'data-key': `type ${id}`, 'aria-current': chosen ? 'true' : undefined }, id);
  const filling = text('span');
  filling.style.width = `${(share ?? 0) * 100}%`;
  return text(
    chosen ? 'tr.chosen' : 'tr',
    html('th', { scope: 'row' }, link, held > 0 && text('span.badge.warn', `${formatCount(held)} held`)),
    text('td', `v${version}`),
    text('td', formatCount(records)),
    text('td', text('span.bar', filling), text('span.share', formatPercent(share))),
    text(rescueRate ? 'td.rescued' : 'td.muted', formatPercent(rescueRate)),
  );
}

function describeBasis({ sampled, types }: TypesView, scope: Scope): string {
  if (scope === 'member') return 'Input records that this member has written since it started.';
  const gaps = types.some(({ records }) => records === undefined) ? ' A dash marks a type that was not counted.' : '';
  if (sampled !== undefined) return `Estimated from a sample: the newest ${counted(sampled, 'output record')}.${gaps}`;
  return `All records in the output ${scope === 'folder' ? 'files' : 'topics'}.${gaps}`;
}
