import type {
  Overview,
  QuarantineView,
  Reading,
  RescuesView,
  SchemaView,
  TablesView,
  TypesView,
} from '../console/views.ts';
import { ask, rememberToken, TokenNeeded } from './api.ts';
import { byId, redraw, text } from './dom.ts';
import { counted } from './format.ts';
import { showQuarantine } from './quarantine.ts';
import { showRescues } from './rescues.ts';
import { showSchema } from './schema.ts';
import { showTables } from './tables.ts';
import { showTraffic } from './traffic.ts';
import { showTypes } from './types.ts';

const REFRESH_MS = 2000;
const PLACES = { member: 'One member of group', group: 'Group', folder: 'File run in' };

let overview: Overview | undefined;
let types: Reading<TypesView> = {};
let rescues: Reading<RescuesView> = {};
let tables: Reading<TablesView> | undefined;
let quarantine: Reading<QuarantineView> = {};
/** The type that has changed most, at first sight. It stays, so that the panel does not change under the reader. */
let firstType: string | undefined;
let paused = false;
let refreshing = false;

function chosenType(): string | undefined {
  return new URLSearchParams(location.hash.slice(1)).get('type') ?? firstType;
}

async function refresh(): Promise<void> {
  if (refreshing) return;
  refreshing = true;
  try {
    overview = await ask<Overview>('overview');
    show();
    [types, rescues, tables, quarantine] = await Promise.all([
      ask<typeof types>('types'),
      ask<typeof rescues>('rescues'),
      overview.hasTables ? ask<typeof tables>('tables') : undefined,
      ask<typeof quarantine>('quarantine'),
    ]);
    firstType ??= types.value?.types.toSorted((a, b) => b.version - a.version)[0]?.id;
    show();
    await refreshSchema();
  } catch (error) {
    showFailure(error);
  } finally {
    refreshing = false;
  }
}

async function refreshSchema(): Promise<void> {
  const type = chosenType();
  const reading =
    type === undefined ? undefined : await ask<Reading<SchemaView>>(`schema?${new URLSearchParams({ type })}`);
  if (type === chosenType()) showSchema(reading);
}

function show(): void {
  if (overview === undefined) return;
  const { name, scope, place, traffic, overruled } = overview;
  document.title = `${name} · driftgate`;
  redraw('name', name, () => [name]);
  redraw('place', place, () => [`${PLACES[scope]} ${place}`]);
  byId('sign-in').hidden = true;
  byId('panels').hidden = false;
  // An outage fails every reading, in slightly different words, so the first stands for all.
  const problem = overview.problem ?? types.problem ?? quarantine.problem;
  showProblem(problem);
  if (paused) showState('Paused', 'plain');
  else if (problem !== undefined) showState('Waiting', 'warn');
  else showState(...describeMembers(overview));
  showOverruled(overruled ?? 0, scope);
  showTraffic(traffic, scope);
  showTypes(types, scope, chosenType());
  showRescues(rescues);
  showTables(tables);
  showQuarantine(quarantine);
}

function describeMembers({ scope, members }: Overview): [state: string, tone: string] {
  if (scope === 'folder') return ['Files', 'plain'];
  if (members === undefined) return ['Reading', 'plain'];
  if (members === 0) return ['No member running', 'warn'];
  return [scope === 'member' ? 'Live' : `Live, ${counted(members, 'member')}`, 'good'];
}

function showOverruled(count: number, scope: Overview['scope']): void {
  const who = scope === 'member' ? 'This member' : counted(count, 'member');
  redraw('overruled', count, () => [
    count > 0 &&
      text(
        'p.problem',
        text('strong', `${who} started with an older topology`),
        '. A later one overrides it: deploy that one, or go back with ',
        text('code', 'driftgate run --redeclare'),
        '.',
      ),
  ]);
}

function showFailure(error: unknown): void {
  if (!(error instanceof TokenNeeded)) {
    showState('Offline', 'bad');
    showProblem('driftgate does not answer');
    return;
  }
  showState('Locked', 'plain');
  showProblem(undefined);
  byId('panels').hidden = true;
  byId('sign-in').hidden = false;
  byId('refusal').textContent = error.refused ? 'That is not the token.' : '';
  byId('token').focus();
}

function showState(state: string, tone: string): void {
  byId('state').className = `badge ${tone}`;
  redraw('state', state, () => [state]);
}

function showProblem(problem: string | undefined): void {
  const advice = '. What is shown may be old; this page keeps trying.';
  redraw('problems', [problem], () => [problem !== undefined && text('p.problem', text('strong', problem), advice)]);
}

function refreshIfWatched(): void {
  if (!paused && !document.hidden && byId('sign-in').hidden) refresh();
}

byId('sign-in').addEventListener('submit', (event) => {
  event.preventDefault();
  rememberToken(byId<HTMLInputElement>('token').value.trim());
  refresh();
});
byId('pause').addEventListener('click', () => {
  paused = !paused;
  byId('pause').setAttribute('aria-pressed', String(paused));
  if (byId('sign-in').hidden) show();
});
byId('filter').addEventListener('input', show);
addEventListener('resize', () => overview && showTraffic(overview.traffic, overview.scope));
addEventListener('hashchange', () => {
  show();
  refreshSchema().catch(showFailure);
});
document.addEventListener('visibilitychange', refreshIfWatched);
setInterval(refreshIfWatched, REFRESH_MS);
showSchema(undefined);
refresh();
