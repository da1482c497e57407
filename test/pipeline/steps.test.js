import { expect, test } from 'vitest';
import { declared } from './run.js';

const ITEMS = 'id STRING, items ARRAY<STRUCT<sku:STRING, qty:INT, price:DECIMAL(10,2)>>';
const explode = [
  { select: ['payload.id', 'explode(payload.items) AS item'] },
  { select: ['id', 'item.qty * item.price AS total'] },
];

test('each row carries its key and what was rescued from its record', async () => {
  const member = await declared(ITEMS, { steps: explode, output: { key: 'id' } });
  const { texts, outputs, tally } = await member.payloads('{"id":"o1","items":[{"qty":3,"price":0.1},{"qty":"x"}]}');
  const rescued = JSON.stringify('{"payload.items[1].qty":"x"}');
  expect(texts).toEqual([
    `{"id":"o1","total":0.30,"_rescued_data":${rescued}}`,
    `{"id":"o1","total":null,"_rescued_data":${rescued}}`,
  ]);
  expect(outputs.map(({ key }) => key)).toEqual(['o1', 'o1']);
  expect(tally.of('t')).toMatchObject({ written: 1, rows: 2, rescued: 1 });
});

test('a key may name a column from before the steps, and needs no steps', async () => {
  const before = await declared(ITEMS, { steps: explode, output: { key: 'payload.id' } });
  expect((await before.payloads('{"id":"o1","items":[{}]}')).outputs[0].key).toBe('o1');
  const plain = await declared('n BIGINT', { output: { key: 'payload.n' } });
  const { outputs, texts } = await plain.payloads('{"n":9007199254740993,"x":0.12345678901234567890123}', '{}');
  expect(outputs.map(({ key }) => key)).toEqual(['9007199254740993', null]);
  expect(texts[0]).toContain('"x":0.12345678901234567890123}}');
});

test('a record with no rows is counted, by step', async () => {
  const member = await declared(ITEMS, { steps: [{ where: "payload.id <> 'test'" }, ...explode] });
  const { tally } = await member.payloads('{"id":"test","extra":[]}', '{"id":"a","items":[]}', '{"id":"b"}');
  expect([...tally.droppedBy]).toEqual([['steps', 3]]);
  expect(tally.of('t').removedByStep.slice(0, 2)).toEqual([1, 2]);
});

test('a record with rescued values and no rows is quarantined', async () => {
  const { quarantined } = await (await declared(ITEMS, { steps: explode })).payloads('{"items":{"sku":"a"}}');
  expect(quarantined[0].failure).toMatchObject({ code: 'rescued_without_rows', path: 'payload.items' });
});

test('a step that fails on one row lets none be written', async () => {
  const member = await declared('xs ARRAY<INT>', {
    steps: [{ select: ['explode(payload.xs) AS x'] }, { select: ['6 div x AS q'] }],
  });
  const { values, quarantined } = await member.payloads('{"xs":[1,0]}', '{"xs":[2]}');
  expect(values).toEqual([{ q: 3 }]);
  expect(quarantined[0].failure).toMatchObject({ code: 'step_failed', message: expect.stringMatching(/^step 2: /) });
});

test('drop also removes what was rescued under its path', async () => {
  const member = await declared('cards ARRAY<STRUCT<pan:BIGINT, n:INT>>', { steps: [{ drop: ['payload.cards.pan'] }] });
  const { texts, rescued } = await member.payloads('{"cards":[{"pan":"4111","n":"x"}]}');
  expect(rescued).toEqual(['{"payload.cards[0].n":"x"}']);
  expect(texts[0]).not.toContain('4111');
});

test('digits that a double cannot hold are rescued when steps make values', async () => {
  const member = await declared('id INT', { steps: [{ where: 'payload.id > 0' }] });
  const { rescued, codes } = await member.payloads(
    '{"id":1,"x":0.12345678901234567890123,"y":0.1,"e":{}}',
    '{"id":0,"x":0.12345678901234567890123}',
  );
  expect([rescued, codes]).toEqual([['{"payload.x":0.12345678901234567890123}'], []]);
});

test('flatten takes in learned fields, and refuses the record whose field would clash', async () => {
  const member = await declared('a STRUCT<b:INT>', { steps: [{ flatten: true }] });
  const { values, quarantined } = await member.payloads('{"a":{"b":1},"a_b":2}', '{"a":{"b":1,"c":2}}');
  expect(values).toEqual([{ type: 't', payload_a_b: 1, payload_a_c: 2 }]);
  expect(quarantined[0].failure).toMatchObject({
    code: 'step_failed',
    message: expect.stringContaining('payload_a_b'),
  });
});

test('a learned field does not break a step that was typed without it', async () => {
  const steps = [{ select: ['coalesce(payload.a, payload.b).x AS x'] }];
  const member = await declared('a STRUCT<x:INT>, b STRUCT<x:INT>', { steps });
  expect((await member.payloads('{"a":{"x":1,"y":2}}', '{"b":{"x":3}}')).values).toEqual([{ x: 1 }, { x: 3 }]);
});

test('rows that would take too much memory together are refused', async () => {
  const member = await declared('s STRING, xs ARRAY<INT>', {
    steps: [{ select: ['payload.s', 'explode(payload.xs)'] }],
  });
  const { codes, outputs } = await member.payloads(`{"s":"${'x'.repeat(1e6)}","xs":[${Array(1000).fill(1)}]}`);
  expect([codes, outputs]).toEqual([['too_many_rows'], []]);
});

test.each([
  [[{ select: 'PAYLOAD.User.name' }], '{"name":"é"}'],
  [[{ where: 'payload.n = 1' }, { select: 'payload.user.*' }], '{"name":"é","age":2}'],
  [[{ select: 'payload.xs.k AS ks' }], '{"ks":[3]}'],
  [[{ select: 'transform(payload.xs, x -> x.k + payload.n) AS ks' }], '{"ks":[4]}'],
  [[{ select: 'payload["n"] AS n' }], '{"n":1}'],
  [[{ select: 'struct(*).payload.user.age AS age' }], '{"age":2}'],
  [[{ select: 'payload.user' }, { select: 'user.age' }], '{"age":2}'],
  [[{ rename: { payload: 'p' } }, { select: 'p.n' }], '{"n":1}'],
])('a select sees what it names, though other fields never become values: %j', async (steps, row) => {
  const schema = 'n INT, user STRUCT<name:STRING, age:INT>, xs ARRAY<STRUCT<k:INT>>, id STRING';
  const member = await declared(schema, { steps, output: { key: 'payload.id' } });
  const { texts, outputs } = await member.payloads('{"n":1,"user":{"name":"é","age":2},"xs":[{"k":3}],"id":"i"}');
  expect([texts, String(outputs[0].key)]).toEqual([[row], 'i']);
});
