import { expect, test } from 'vitest';
import { start } from './run.js';

const RECORDS = { split: 'Records', type: 'Records.eventName', payload: 'Records' };
const failures = ({ quarantined }) =>
  quarantined.map(({ value, failure }) => [failure.code, failure.index, `${value}`]);
const split = async (path, value, topology) => (await start({ envelope: { split: path }, ...topology })).send(value);

test('each element is a record with what lay beside it, and one that fails is quarantined alone', async () => {
  const member = await start({ envelope: RECORDS });
  const result = await member.send('{"Records":[{"eventName":"Put","n":1},{"n":2},{"eventName":"Get","n":3}],"at":9}');
  expect(result.outputs.map(({ topic, value }) => [topic, `${value}`])).toEqual([
    ['app.Put', '{"Records":{"eventName":"Put","n":1},"at":9}'],
    ['app.Get', '{"Records":{"eventName":"Get","n":3},"at":9}'],
  ]);
  expect(failures(result)).toEqual([['missing_type', 1, '{"Records":{"n":2},"at":9}']]);
  expect(result.tally).toMatchObject({ read: 3, written: 2, quarantined: 1 });
});

test.each([
  ['$', '\uFEFF [ {"a":1} , {"a":9007199254740993} ]', ['{"a":1}', '{"a":9007199254740993}']],
  ['$', '{"a":[1,2]}', ['{"a":[1,2]}']],
  ['$', "[{'a':1},{'a':2}]", ['{"a":1}', '{"a":2}']],
  ['$', "[{'a':'},{'}]", ['{"a":"},{"}']],
  ['r', '{"x":1}', ['{"x":1}']],
  ['r', '{"r":{"a":1}}', ['{"r":{"a":1}}']],
  ['r', '{"\\u0072":[1,[2,3],null]}', ['{"\\u0072":1}', '{"\\u0072":2}', '{"\\u0072":3}', '{"\\u0072":null}']],
  ['r', '[{"r":[1,2]},{"x":3}]', ['{"r":1}', '{"r":2}', '{"x":3}']],
  [
    'a.b.c',
    '{"h":0,"a":[{"p":1,"b":[{"c":[1,2],"q":1},{"q":2}]},{"b":{"c":[3]},"p":2}],"t":0}',
    [
      '{"h":0,"a":{"p":1,"b":{"c":1,"q":1}},"t":0}',
      '{"h":0,"a":{"p":1,"b":{"c":2,"q":1}},"t":0}',
      '{"h":0,"a":{"p":1,"b":{"q":2}},"t":0}',
      '{"h":0,"a":{"b":{"c":3},"p":2},"t":0}',
    ],
  ],
  ['r', '{"r":[0],"r":[1]}', ['{"r":1,"_rescued_data":"{\\"r\\":[0]}"}']],
])('the path %s splits %s', async (path, value, texts) => {
  expect(await split(path, value)).toMatchObject({ texts, codes: [] });
});

test('the elements of a top-level array go to their own types', async () => {
  const member = await start({ envelope: { split: '$', type: 'type' } });
  expect((await member.send('[{"type":"a"},{"type":"b"}]')).outputs).toMatchObject([{ type: 'a' }, { type: 'b' }]);
});

test.each([-1, 0, 1])('a value of 1 MB and %i bytes is split, wherever that is done', async (more) => {
  const s = 'x'.repeat(2 ** 20 + more - '{"r":[{"n":1},{"n":2}],"s":""}'.length);
  const { values } = await split('r', JSON.stringify({ r: [{ n: 1 }, { n: 2 }], s }));
  expect(values).toEqual([1, 2].map((n) => ({ r: { n }, s })));
});

test('an empty array is counted as dropped, at any level', async () => {
  expect((await split('r', '{"r":[]}')).tally).toMatchObject({ read: 1, dropped: 1 });
  const { tally } = await split('a.b', '{"a":[{"b":[]},{"b":[1]}]}');
  expect([tally.read, tally.written, tally.droppedBy.get('empty_array')]).toEqual([2, 1, 1]);
});

test('two equal elements are two records, in the quarantine too', async () => {
  const result = await split('$', '[{"a":1},{"a":1},7,7]');
  expect(result.texts).toEqual(['{"a":1}', '{"a":1}']);
  expect(failures(result)).toEqual([
    ['not_an_object', 2, '7'],
    ['not_an_object', 3, '7'],
  ]);
});

test('a value that is not JSON is quarantined whole', async () => {
  const value = '[{"a":1},{"a":]';
  const result = await split('$', value);
  expect([result.texts, failures(result)]).toEqual([[], [['malformed_json', undefined, value]]]);
  expect(result.quarantined[0].failure.message).toContain('at byte 14');
});

test('a fault inside one element makes the whole value malformed, and the others teach nothing', async () => {
  const member = await start({ envelope: { split: '$' } });
  const result = await member.send('[{"a":1}]', '[{"b":1},{"b":tru}]');
  expect([result.texts, failures(result)]).toEqual([
    ['{"a":1}'],
    [['malformed_json', undefined, '[{"b":1},{"b":tru}]']],
  ]);
  expect(member.ddl('event')).toBe('a BIGINT');
});

test('FAILFAST stops before the value, with none of its elements written', async () => {
  const member = await start({ envelope: { split: '$', mode: 'FAILFAST' } });
  const { texts, stoppedAt, tally } = await member.send('[{"a":1}]', '[{"a":2},7]');
  expect([texts, stoppedAt.offset, tally.read]).toEqual([['{"a":1}'], 1, 1]);
});

test('more elements than limits.rowsPerRecord quarantine the value', async () => {
  const limits = { rowsPerRecord: 2 };
  expect((await split('r', '{"r":[1,2]}', { limits })).texts).toHaveLength(2);
  const result = await split('r', '{"r":[1,2,3]}', { limits });
  expect([result.texts, failures(result)]).toEqual([[], [['too_many_rows', undefined, '{"r":[1,2,3]}']]]);
});

test('a broken string in one element costs only that element, which keeps its bytes', async () => {
  const member = await start({ envelope: { split: 'r', decode: ['r.body'] } });
  const result = await member.send('{"r":[{"body":"{\\"n\\":1}"},{"body":"eyJu*"}]}');
  expect(result.texts).toEqual(['{"r":{"body":{"n":1}}}']);
  expect(failures(result)).toEqual([['bad_base64', 1, '{"r":{"body":"eyJu*"}}']]);
});

test.each([
  [{ type: 'type' }, '[{"type":"a"}]', 'envelope.split: $'],
  [{ type: 'type' }, '"{\\"type\\":\\"a\\"}"', 'envelope.decode: [$]'],
  [{ type: 'r.type' }, '{"r":[{"type":"a"}]}', 'r is an array, which envelope.split'],
  [{ type: 'r.type' }, '{"r":"{}"}', 'r is a string, whose JSON envelope.decode'],
  [{ type: 'op' }, '{"schema":{"type":"struct"},"payload":{"op":"c"}}', 'source.format: connect-json'],
])('with %j, the quarantine names the key that %s lacks', async (envelope, value, advice) => {
  const { quarantined } = await (await start({ envelope })).send(value);
  expect(quarantined[0].failure.message).toContain(advice);
});
