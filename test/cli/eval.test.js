import { expect, test } from 'vitest';
import { command } from '../support/command.js';

const evaluate = (args, ...lines) => command(['eval', ...args], { stdin: lines.map((line) => `${line}\n`).join('') });

test('infers the schema from all the records, and keeps every digit', async () => {
  expect(await evaluate(['id + 1 AS next', 'late'], '{"id":9007199254740993}', '{"id":1,"late":true}')).toEqual({
    code: 0,
    stdout: '{"next":9007199254740994,"late":null}\n{"next":2,"late":true}\n',
    stderr: '',
  });
});

test('--schema gives the types, and a value that does not fit is named', async () => {
  const args = ['qty * price AS total', '--schema', 'qty INT, price DECIMAL(10,2)'];
  const result = await evaluate(args, '{"qty":3,"price":1.1}', '{"qty":"3","price":1}');
  expect(result).toMatchObject({ code: 0, stdout: '{"total":3.30}\n{"total":null}\n' });
  expect(result.stderr).toMatch(/^warning: stdin:2: qty/);
  expect((await evaluate([...args, '--types'])).stdout).toBe('total DECIMAL(21,2)\n');
});

test('says how many records gave no row', async () => {
  const result = await evaluate(
    ['explode(xs) AS x', '--where', 'size(xs) < 3'],
    '{"xs":[1,2]}',
    '{"xs":[]}',
    '{"xs":[1,2,3]}',
  );
  expect(result).toEqual({ code: 0, stdout: '{"x":1}\n{"x":2}\n', stderr: '2 records gave no row\n' });
});

test('names each record that fails, and goes on', async () => {
  const result = await evaluate(['6 div n AS q'], '{"n":0}', '{"n":', '{"n":2}');
  expect(result).toMatchObject({ code: 1, stdout: '{"q":3}\n' });
  expect(result.stderr).toMatch(/stdin:1: .*division by zero.*\n.*stdin:2: malformed JSON/);
});

test('points at a mistake in an expression', async () => {
  expect(await evaluate(['size(itmes)'], '{"items":[1]}')).toEqual({
    code: 2,
    stdout: '',
    stderr: 'error: unknown column itmes; did you mean items?\n  size(itmes)\n       ^^^^^\n',
  });
  expect(await evaluate(['1', '--schema', 'a STRNG'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('--schema'),
  });
});

test('works out constants with no input', async () => {
  expect((await evaluate(['0.1 + 0.2 AS sum'])).stdout).toBe('{"sum":0.3}\n');
});
