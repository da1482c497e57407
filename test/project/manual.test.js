import { existsSync } from 'node:fs';
import { posix } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { FAILURES } from '../../src/pipeline/failures.ts';
import { MemoryRun } from '../../src/pipeline/memory.ts';
import { parseTopology } from '../../src/topology/load.ts';
import { declared, event } from '../pipeline/run.js';
import { blocksOf, MANUAL_PAGES, ROOT, readPage, tableOf } from '../support/manual.js';

const PAGES = ['README.md', 'CONTRIBUTING.md', ...MANUAL_PAGES];
const withoutCode = (page) => readPage(page).replace(/^```.*?^```$/gms, '');

function anchorsOf(page) {
  const headings = [...withoutCode(page).matchAll(/^#+ (.*)$/gm)].map(([, heading]) => heading);
  return headings.map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

test('every link leads to a file, and to a heading in it', () => {
  const links = PAGES.flatMap((page) =>
    [...withoutCode(page).matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)/g)].map(([, path, anchor]) => ({
      page,
      target: path === '' ? page : posix.join(posix.dirname(page), path),
      anchor,
    })),
  );
  const isBroken = ({ target, anchor }) =>
    !existsSync(new URL(target, ROOT)) || (anchor && !anchorsOf(target).includes(anchor));
  expect(links.length).toBeGreaterThan(50);
  expect(links.filter(isBroken)).toEqual([]);
});

test('the README lists every page', () => {
  expect(MANUAL_PAGES.filter((page) => !readPage('README.md').includes(`](${page})`))).toEqual([]);
});

test("the README's topology gives the output that it shows", async () => {
  const blocks = blocksOf('README.md');
  const [input, purchase] = blocks.filter(({ language }) => language === 'jsonl').map(({ text }) => text.trimEnd());
  const run = await MemoryRun.open(await parseTopology(blocks.find(({ language }) => language === 'yaml').text));
  const { outputs, quarantined } = await run.send(input.split('\n'));
  expect(outputs.map(({ topic }) => topic)).toEqual(['shop.purchase', 'shop.search']);
  expect(String(outputs[0].value)).toBe(purchase);
  expect(quarantined.map(({ offset }) => offset)).toEqual([2]);
});

const REST_OF_A_TOPOLOGY = {
  name: 'shop',
  source: '{ topics: [shop.raw] }',
  envelope: '{ type: type, payload: payload }',
  registry: '{ url: "http://localhost:1" }',
};
const topologies = MANUAL_PAGES.flatMap((page) =>
  blocksOf(page)
    .filter(({ language, text }) => language === 'yaml' && /^(name|drift|routes|registry|kafka|limits):/.test(text))
    .map(({ text }) => [page, text.split('\n').slice(0, 2).join(' '), text]),
);

test.each(topologies)('the topology in %s that begins "%s" is valid', async (_page, _start, text) => {
  const missing = Object.entries(REST_OF_A_TOPOLOGY).filter(([key]) => !new RegExp(`^${key}:`, 'm').test(text));
  const parquet = fileURLToPath(new URL('test/lake/fixtures/footers/arrow-null.parquet', ROOT));
  const whole = `${missing.map(([key, value]) => `${key}: ${value}\n`).join('')}${text.replace('orders.parquet', parquet)}`;
  const variables = [...whole.matchAll(/\$\{(\w+)\}/g)].map(([, name]) => name);
  const env = Object.fromEntries(variables.map((name) => [name, name.endsWith('_URL') ? 'http://localhost:1' : 'x:1']));
  await expect(parseTopology(whole, { env, withoutKafka: true })).resolves.toMatchObject({ name: expect.any(String) });
});

test.each(tableOf('docs/evolution.md', 'leaves as'))(
  '%s as %s leaves as the manual says',
  async (payload, schema, written, rescued) => {
    const result = await (await declared(schema)).payloads(payload);
    expect(result.texts[0].startsWith(event(written).slice(0, -1))).toBe(true);
    expect(result.rescued[0] ?? '').toBe(rescued);
  },
);

test('the manual lists every cause of quarantine', () => {
  const causes = Object.entries(FAILURES).map(([code, { stage, meaning }]) => [code, stage, meaning]);
  expect(tableOf('docs/quarantine.md', 'stage')).toEqual(causes);
});

test('the manual lists every kind of drift event', () => {
  const [union] = /export type DriftKind =.*?';/s.exec(readPage('src/drift/events.ts'));
  const kinds = [...union.matchAll(/\| '(\w+)'/g)].map(([, kind]) => kind);
  expect(
    tableOf('docs/evolution.md', 'tells that')
      .map(([kind]) => kind)
      .sort(),
  ).toEqual(kinds.sort());
});
