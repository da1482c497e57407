import { expect, test } from 'vitest';
import { start } from './run.js';

const open = (source, topology) =>
  start({ source: { topics: ['app.raw'], format: 'connect-json', ...source }, envelope: {}, ...topology });
const struct = (...fields) => ({ type: 'struct', name: 'db.Value', fields });
const wrapped = (schema, payload) => `{"schema":${JSON.stringify(schema)},"payload":${payload}}`;
const born = { field: 'born', type: 'int32', name: 'io.debezium.time.Date' };

test.each([
  ['time.Date', '19783', 'DATE', '"2024-03-01"'],
  ['time.Time', '45296789', 'STRING', '"12:34:56.789"'],
  ['time.MicroTime', '-3020399000000', 'STRING', '"-838:59:59"'],
  ['time.NanoTime', '1', 'STRING', '"00:00:00.000000001"'],
  ['time.Timestamp', '1529476623000', 'TIMESTAMP_NTZ', '"2018-06-20T06:37:03"'],
  ['time.MicroTimestamp', '1709294400123456', 'TIMESTAMP_NTZ', '"2024-03-01T12:00:00.123456"'],
  ['time.NanoTimestamp', '-1000', 'TIMESTAMP_NTZ', '"1969-12-31T23:59:59.999999"'],
  ['time.ZonedTimestamp', '"2024-03-01T13:00:00.5+01:00"', 'TIMESTAMP', '"2024-03-01T12:00:00.5Z"'],
  ['time.IsoDate', '"2024-03-01Z"', 'DATE', '"2024-03-01"'],
  ['time.IsoTime', '"04:05:11.789Z"', 'STRING', '"04:05:11.789"'],
  ['time.IsoTimestamp', '"2024-03-01T12:00:00Z"', 'TIMESTAMP_NTZ', '"2024-03-01T12:00:00"'],
  ['time.Year', '2024', 'INT', '2024'],
  ['data.VariableScaleDecimal', '{"scale":2,"value":"B88="}', 'DECIMAL(38,18)', '19.990000000000000000'],
])("Debezium's %s %s is learned as %s", async (name, token, type, text) => {
  const member = await open();
  const field = { field: 'v', type: 'int32', name: `io.debezium.${name}` };
  expect((await member.send(wrapped(struct(field), `{"v":${token}}`))).texts).toEqual([`{"v":${text}}`]);
  expect(member.ddl('event')).toBe(`v ${type}`);
});

test.each([
  ['MicroTimestamp', '9223372036825200000', '1529507596945104', 'TIMESTAMP_NTZ', '2018-06-20T15:13:16.945104'],
  ['Timestamp', '-9223372036832400000', '1529507596945', 'TIMESTAMP_NTZ', '2018-06-20T15:13:16.945'],
  ['ZonedTimestamp', '"-infinity"', '"2018-06-20T15:13:16Z"', 'TIMESTAMP', '2018-06-20T15:13:16Z'],
  ['Date', '2147483647', '19783', 'DATE', '2024-03-01'],
])(
  "PostgreSQL's infinity as the first %s is rescued, and the column keeps its type",
  async (name, infinity, token, type, text) => {
    const member = await open();
    const schema = struct({ field: 'v', type: 'int64', name: `io.debezium.time.${name}` });
    const { values } = await member.send([infinity, token].map((value) => wrapped(schema, `{"v":${value}}`)));
    expect(values).toEqual([{ v: null, _rescued_data: `{"v":${infinity}}` }, { v: text }]);
    expect(member.ddl('event')).toBe(`v ${type}`);
  },
);

test('nanoseconds, and a date past the year 9999, are rescued', async () => {
  const schema = struct(born, { field: 'at', type: 'int64', name: 'io.debezium.time.NanoTimestamp' });
  const payloads = ['{"born":0,"at":1709294400123456789}', '{"born":2147483647}'];
  const { values } = await (await open()).send(payloads.map((payload) => wrapped(schema, payload)));
  expect(values).toEqual([
    { born: '1970-01-01', at: '2024-03-01T12:00:00.123456', _rescued_data: '{"at":"2024-03-01T12:00:00.123456789"}' },
    { born: null, _rescued_data: '{"born":2147483647}' },
  ]);
});

test.each([
  '{"born":1}',
  '{"schema":"v1","payload":{"a":1}}',
  '{"schema":{"version":1},"payload":{"a":1}}',
  '{"schema":{"type":"struct"},"payload":{"a":1},"id":1}',
])('%s has no wrapper, and passes', async (value) => {
  expect((await (await open()).send(value)).texts).toEqual([value]);
});

test('a schema of over 2 MB is refused, and an extreme scale stays short', async () => {
  const member = await open();
  expect((await member.send(wrapped({ ...struct(), doc: 'x'.repeat(2 ** 21) }, '{}'))).codes).toEqual(['too_large']);
  const tiny = {
    field: 'v',
    type: 'bytes',
    name: 'org.apache.kafka.connect.data.Decimal',
    parameters: { scale: '300' },
  };
  expect((await member.send(wrapped(struct(tiny), '{"v":"Bw=="}'))).texts).toEqual(['{"v":7e-300}']);
});

test('a wrapper around null is a tombstone', async () => {
  const { tally } = await (await open()).send('{"schema":null,"payload":null}');
  expect([...tally.droppedBy]).toEqual([['tombstone', 1]]);
});

test('paths start inside the wrapper, and types go with a payload that is split and moved', async () => {
  const envelope = { split: 'rows', payload: ['after', 'rows'], type: { expr: '_kafka.schema' } };
  const member = await open({}, { envelope });
  const schema = struct({ field: 'rows', type: 'array', items: struct(born) });
  const { texts } = await member.send(wrapped(schema, '{"rows":[{"born":0},{"born":1}]}'));
  expect(texts).toEqual(['{"after":{"born":"1970-01-01"}}', '{"after":{"born":"1970-01-02"}}']);
  expect(member.ddl('db.Value')).toBe('after STRUCT<born: DATE>');
});
