import { expect, test } from 'vitest';
import { CompileError, compileSteps, Timestamp } from '../../src/index.ts';
import { compileExpression } from '../../src/sql/expression.ts';
import { loadFunctions } from '../../src/sql/function-library.ts';

await loadFunctions();

const tooManyRows = expect.objectContaining({
  tooManyRows: true,
  message: expect.stringContaining('limits.rowsPerRecord'),
});

test('rowsPerRecord holds for all the rows of a record together', () => {
  const steps = [{ select: ['xs', 'explode(xs) AS a'] }, { select: 'explode(xs) AS b' }];
  const run = (rowsPerRecord) => compileSteps('xs ARRAY<INT>', steps, { rowsPerRecord }).run({ xs: [1, 2, 3] });
  expect(run(9)).toHaveLength(9);
  expect(() => run(8)).toThrow(tooManyRows);
});

test.each([
  'explode(sequence(1, n * 100000L))',
  'explode(xs) AS a, explode(xs) AS b, explode(xs) AS c',
  'array_repeat(1, n * 10000)',
  "sequence(TIMESTAMP '2000-01-01', TIMESTAMP '2001-01-01' + INTERVAL 1 DAY, INTERVAL 1 SECOND)[n]",
  "repeat('abc', n * 10000)",
  "lpad('a', n * 10000)",
  'transform(xs, a -> transform(xs, b -> a))',
  'flatten(array_repeat(xs, n))',
  "aggregate(xs, 'a', (text, x) -> text || text)",
  'aggregate(xs, xs, (all, x) -> concat(all, all))',
  "array_join(array_repeat(space(n), n), '')",
  'to_json(array_repeat(xs, n))',
  'transform(xs, x -> struct(xs))',
  'CAST(array_repeat(space(n), n) AS STRING)',
  'array_distinct(array(array_repeat(xs, n)))',
])('%s is stopped before it fills the memory', (select) => {
  const row = { n: 50_000, xs: Array.from({ length: 50_000 }, (_, index) => index) };
  expect(() => compileSteps('n INT, xs ARRAY<INT>', [{ select }]).run(row)).toThrow(tooManyRows);
});

test('each record gets the whole allowance', () => {
  const { evaluate } = compileExpression('n INT', 'length(space(n))');
  expect([1, 2, 3].map(() => evaluate({ n: 20_000_000 }))).toEqual([20_000_000, 20_000_000, 20_000_000]);
});

test.each([
  ['parentheses', `${'('.repeat(50_000)}n${')'.repeat(50_000)}`],
  ['calls', `${'abs('.repeat(50_000)}n${')'.repeat(50_000)}`],
  ['negations', `${'NOT '.repeat(50_000)}true`],
  ['signs', `${'- '.repeat(50_000)}n`],
  ['lambdas', `${'x -> '.repeat(50_000)}n`],
  ['sums', `n${' + n'.repeat(50_000)}`],
  ['fields', `n${'.a'.repeat(50_000)}`],
  ['types', `CAST(n AS ${'ARRAY<'.repeat(50_000)}INT${'>'.repeat(50_000)})`],
])('50,000 levels of %s are an error, not a stack overflow', (_, text) => {
  expect(() => compileExpression('n INT', text)).toThrow(CompileError);
});

test('long lists of conditions and values are not deep', () => {
  const values = Array.from({ length: 5000 }, (_, index) => index);
  expect(compileExpression('n INT', values.map((value) => `n = ${value}`).join(' OR ')).evaluate({ n: 4999 })).toBe(
    true,
  );
  expect(compileExpression('n INT', `n IN (${values})`).evaluate({ n: 5000 })).toBe(false);
});

test('LIKE does not backtrack without end', () => {
  const { evaluate } = compileExpression('s STRING', `s LIKE '${'%a'.repeat(40)}%b'`);
  expect(evaluate({ s: 'a'.repeat(100_000) })).toBe(false);
  expect(evaluate({ s: `${'a'.repeat(100_000)}b` })).toBe(true);
});

test('a long text that is nearly a URL does not hold the stream up', () => {
  const { evaluate } = compileExpression('s STRING', "try_parse_url(s, 'HOST')");
  expect(evaluate({ s: `http://${'a'.repeat(1_000_000)}##` })).toBe(null);
});

test('the clock is read once for each record', () => {
  let milliseconds = 0;
  const select = ['explode(array(1, 2)) AS i', 'current_timestamp() AS at'];
  const { run } = compileSteps('n INT', [{ select }], { now: () => ++milliseconds });
  const times = [...run({}), ...run({})].map((row) => row.at);
  expect(times).toEqual([1000n, 1000n, 2000n, 2000n].map((micros) => new Timestamp(micros)));
});

const onText = (expression, s) => compileExpression('s STRING', expression).evaluate({ s });

// The budget counts work, so to stay within it at this size is to be linear.
test.each([
  ["s RLIKE '(a+)+b'", false],
  ["s RLIKE '^(a|aa)*$'", false],
  ["s RLIKE '(a*)*b'", false],
  ["s RLIKE '(.*a){12}b'", false],
  [String.raw`s RLIKE '^(?=a)(\\w+\\s?)+$'`, false],
  ["regexp_extract(s, '(a+)+b|(!)', 2)", '!'],
  ["regexp_count(s, 'a*b|a')", 100_000],
])('%s takes linear time', (expression, answer) => {
  expect(onText(expression, `${'a'.repeat(100_000)}!\n`)).toBe(answer);
});

test('a pattern that cannot be linear is stopped, as is one from data that would be huge', () => {
  expect(() => onText(String.raw`s RLIKE '(a+)+\\1b'`, 'a'.repeat(100))).toThrow(tooManyRows);
  expect(() => onText("'a' RLIKE s", '((a{999}){999}){999}')).toThrow('too long');
  expect(() => onText("'a' RLIKE s", '('.repeat(50_000))).toThrow('levels deep');
});

test('what is shared, or garbage at once, is not held against a record', () => {
  const row = { s: 'x'.repeat(3000), xs: Array.from({ length: 50_000 }, (_, index) => index) };
  const steps = [
    { select: ['*', 'posexplode(xs) AS (at, x)'] },
    { where: "size(xs) > at AND xs[at] = x AND substr(s, 1, 1) = 'x'" },
    { drop: ['xs', 's'] },
  ];
  expect(compileSteps('s STRING, xs ARRAY<INT>', steps).run(row)).toHaveLength(50_000);
});

test('a larger rowsPerRecord gives a larger budget', () => {
  const run = (options) => compileSteps('n INT', [{ select: 'size(sequence(1, n))' }], options).run({ n: 2_500_000 });
  expect(() => run({})).toThrow(tooManyRows);
  expect(run({ rowsPerRecord: 200_000 })).toHaveLength(1);
});
