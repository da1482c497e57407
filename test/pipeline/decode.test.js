import { createHash } from 'node:crypto';
import { deflateSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { loadCodec } from '../../src/formats/compression.ts';
import { start } from './run.js';

const PACKINGS = ['gzip', 'zstd', 'lz4'];
const pack = async (packing, text) => (await loadCodec(packing)).compress(Buffer.from(text));
const base64 = (content) => Buffer.from(content).toString('base64');
const decode = async (steps, value, topology) =>
  (await start({ envelope: { decode: steps }, ...topology })).send(value);
const holding = (text) => JSON.stringify({ s: text });

describe.each(PACKINGS)('%s', (packing) => {
  const text = '{"n":9007199254740993}';

  test('a value is unpacked with no key', async () => {
    const member = await start({ envelope: {} });
    expect((await member.send(await pack(packing, text), text)).texts).toEqual([text, text]);
  });

  test('a string is unpacked', async () => {
    expect((await decode(['s'], holding(base64(await pack(packing, text))))).texts).toEqual([`{"s":${text}}`]);
  });

  test('limits.recordBytes holds to the byte', async () => {
    const member = await start({ envelope: {}, limits: { recordBytes: 1000 } });
    const ofLength = (length) => pack(packing, holding('x'.repeat(length - 8)));
    const { outputs, codes } = await member.send(await ofLength(1000), await ofLength(1001), await ofLength(3e7));
    expect([outputs.length, codes]).toEqual([1, ['too_large', 'too_large']]);
  });

  test('what is cut short is quarantined with its bytes and its cause', async () => {
    const broken = (await pack(packing, text)).subarray(0, -5);
    for (const value of [broken, Buffer.from(holding(base64(broken)))]) {
      const [{ value: kept, failure }] = (await decode(['s'], value)).quarantined;
      expect([kept, failure.code]).toEqual([value, 'bad_compression']);
      expect(failure.message).toMatch(new RegExp(`is broken ${packing}: \\w`));
    }
  });

  const packEach = async (...parts) => Buffer.concat(await Promise.all(parts.map((part) => pack(packing, part))));

  test('frames that follow each other are one value, under one limit', async () => {
    const frames = await packEach(text.slice(0, 9), '', text.slice(9));
    expect((await decode(['s'], [frames, holding(base64(frames))])).texts).toEqual([text, `{"s":${text}}`]);
    const spaces = ' '.repeat(600);
    const limits = { recordBytes: 1000 };
    expect((await decode(['s'], await packEach(spaces, spaces, text), { limits })).codes).toEqual(['too_large']);
  });

  test('nothing after the first frame is passed over', async () => {
    const followed = Buffer.concat([await pack(packing, text), Buffer.from('{"more":1}')]);
    const values = [await packEach(text, text), followed, (await packEach(text, text)).subarray(0, -5)];
    expect((await decode(['s'], values)).codes).toEqual(['malformed_json', 'bad_compression', 'bad_compression']);
  });

  test('padding is passed over', async () => {
    const skippableFrame = Buffer.from('5a2a4d18020000006869', 'hex');
    const padded = Buffer.concat([await pack(packing, text), packing === 'gzip' ? Buffer.alloc(9) : skippableFrame]);
    expect((await decode(['s'], padded)).texts).toEqual([text]);
  });
});

describe('zlib', () => {
  const text = JSON.stringify({ ids: Array.from({ length: 500 }, (_, n) => n * 7919) });

  test.each([{}, { level: 0 }, { level: 9 }, { windowBits: 9 }])('a string is unpacked, with %j', async (options) => {
    const values = [text, '{}'].map((json) => holding(base64(deflateSync(json, options))));
    expect((await decode(['s'], values)).texts).toEqual([`{"s":${text}}`, '{"s":{}}']);
  });

  test('what is cut short, has more after it or is too large is quarantined', async () => {
    const packed = deflateSync(text);
    const contents = [packed.subarray(0, -9), Buffer.concat([packed, packed]), deflateSync(holding('x'.repeat(1e4)))];
    const values = contents.map((content) => holding(base64(content)));
    const { codes } = await decode(['s'], values, { limits: { recordBytes: 9000 } });
    expect(codes).toEqual(['bad_compression', 'bad_compression', 'too_large']);
  });

  test('an id that begins with its header stays', async () => {
    const id = (n) => Buffer.concat([Buffer.from('789c', 'hex'), createHash('sha256').update(`${n}`).digest()]);
    const values = Array.from({ length: 500 }, (_, n) => holding(base64(id(n))));
    expect((await decode(['s'], values)).texts).toEqual(values);
  });
});

describe('decode', () => {
  test('paths are decoded in order, and the type may lie inside', async () => {
    const member = await start({ envelope: { decode: ['body', 'body.Message'], type: 'body.Message.kind' } });
    const { outputs, texts } = await member.send(JSON.stringify({ body: JSON.stringify({ Message: '{"kind":"a"}' }) }));
    expect([outputs[0].type, texts]).toEqual(['a', ['{"body":{"Message":{"kind":"a"}}}']]);
  });

  test.each([
    [' {"n":1.10} ', '{"n":1.10}'],
    ['[1]', '[1]'],
    ["{'n':1}", '{"n":1}'],
    ['eyJuIjoxfQ==', '{"n":1}'],
    ['eyJuIjoxfQ', '{"n":1}'],
    ['eyJuIj\r\noxfQ==\n', '{"n":1}'],
    [Buffer.from('{"n":"???>>>"}').toString('base64url'), '{"n":"???>>>"}'],
  ])('%j holds %s', async (text, json) => {
    expect((await decode(['s'], holding(text))).texts).toEqual([`{"s":${json}}`]);
  });

  test.each([
    '',
    'hello',
    'two words',
    '{"cut":',
    base64('no JSON'),
    base64(gzipSync('no JSON')),
    'eyJhIjoxfQ.eyJiIjoyfQ.c2ln',
  ])('%j holds none, and stays', async (text) => {
    expect((await decode(['s'], holding(text))).texts).toEqual([holding(text)]);
  });

  test.each(['eyJuIjoxfQ=!', 'eyJuIjoxf', 'eyJuIjo', 'H4sI*AAA'])('%j is broken base64', async (text) => {
    const [{ value, failure }] = (await decode(['s'], holding(text))).quarantined;
    expect([`${value}`, failure.code, failure.path]).toEqual([holding(text), 'bad_base64', 's']);
  });

  test.each([JSON.stringify('{"n":1}'), JSON.stringify(base64(gzipSync('{"n":1}'))), base64('{"n":1}'), '{"n":1}'])(
    '$ is the whole value %s',
    async (value) => {
      expect((await decode(['$'], value)).texts).toEqual(['{"n":1}']);
    },
  );

  test('the type of a value that is one string lies inside it', async () => {
    const member = await start({ envelope: { decode: ['$'], type: 'type' } });
    expect((await member.send(JSON.stringify('{"type":"t"}'))).outputs).toMatchObject([{ type: 't' }]);
  });

  test('a path passes through arrays', async () => {
    const { texts } = await decode(['a.s'], '{"a":[{"s":["[1]","[2]"]},{"t":"[3]"}]}');
    expect(texts).toEqual(['{"a":[{"s":[[1],[2]]},{"t":"[3]"}]}']);
  });

  test('all that a record unpacks shares one limit, and its depth counts from the record', async () => {
    const packed = base64(gzipSync(' '.repeat(600)));
    const limits = { recordBytes: 1000, depth: 3 };
    expect((await decode(['s'], holding([packed, packed]), { limits })).codes).toEqual(['too_large']);
    expect((await decode(['s'], holding('[[1]]'), { limits })).codes).toEqual([]);
    expect((await decode(['s'], holding('[[[1]]]'), { limits })).codes).toEqual(['too_deep']);
  });
});

describe('type wrappers', () => {
  const unwrap = async (as, json) => (await decode([{ path: 's', as }], `{"s":{"v":${json}}}`)).texts[0].slice(10, -2);

  test.each([
    ['{"S":"a"}', '"a"'],
    ['{ "N" : "12345678901234567890.10" }', '12345678901234567890.10'],
    ['{"N":"+.5"}', '0.5'],
    ['{"N":"-9.9999999999999999999999999999999999999E+125"}', '-9.9999999999999999999999999999999999999E+125'],
    ['{"S":""}', '""'],
    ['{"B":"AQI="}', '"AQI="'],
    ['{"BOOL":false}', 'false'],
    ['{"NULL":true}', 'null'],
    ['{"SS":["a","b"]}', '["a","b"]'],
    ['{"NS":["1","2.5"]}', '[1,2.5]'],
    ['{"BS":["AQI="]}', '["AQI="]'],
    ['{"L":[{"M":{"a":{"N":"1"}}},{"M":{}}]}', '[{"a":1},{}]'],
    ['{"M":{"S":{"S":"a"}}}', '{"S":"a"}'],
    ['{"M":{"M":{"M":{"N":{"N":"1"}}}}}', '{"M":{"N":1}}'],
    ['{"M":{"S":"a"}}', '{"M":"a"}'],
    ['{"N":"many"}', '{"N":"many"}'],
    ['{"S":"a","N":"1"}', '{"S":"a","N":"1"}'],
  ])("DynamoDB's %s is %s", async (json, plain) => {
    expect(await unwrap('dynamodb', json)).toBe(plain);
  });

  test.each([
    ['{"$oid":"65e1c3c0a1b2c3d4e5f60718"}', '"65e1c3c0a1b2c3d4e5f60718"'],
    ['{"$numberInt":"-7"}', '-7'],
    ['{"$numberLong":"9007199254740993"}', '9007199254740993'],
    ['{"$numberDouble":"1.0E+300"}', '1.0E+300'],
    ['{"$numberDouble":"-Infinity"}', '"-Infinity"'],
    ['{"$numberDecimal":"0.1000000000000000000000000001"}', '0.1000000000000000000000000001'],
    ['{"$date":1709294400123}', '"2024-03-01T12:00:00.123Z"'],
    ['{"$date":{"$numberLong":"-1"}}', '"1969-12-31T23:59:59.999Z"'],
    ['{"$date":"2024-03-01T12:00:00Z"}', '"2024-03-01T12:00:00Z"'],
    ['{"$date":{"$numberLong":"9007199254740993000"}}', '{"$date":9007199254740993000}'],
    ['{"$binary":{"base64":"AQI=","subType":"00"}}', '"AQI="'],
    ['{"$binary": "AQI=", "$type": "00"}', '"AQI="'],
    ['{"$binary":{"subType":"04","base64":"ABEiM0RVZneImaq7zN3u/w=="}}', '"00112233-4455-6677-8899-aabbccddeeff"'],
    ['{"$type": "80", "$binary": "AQI="}', '"AQI="'],
    ['{"$uuid":"00112233-4455-6677-8899-aabbccddeeff"}', '"00112233-4455-6677-8899-aabbccddeeff"'],
    ['{"$regex": "a", "$options": "i"}', '{"pattern":"a","options":"i"}'],
    ['{"$regex":{"$regularExpression":{"pattern":"a","options":""}}}', '{"$regex":{"pattern":"a","options":""}}'],
    ['{"$type":"string"}', '{"$type":"string"}'],
    ['{"$scope":{"n":{"$numberInt":"1"}},"$code":"n"}', '{"$scope":{"n":1},"$code":"n"}'],
    ['{"$dbPointer":{"$ref":"c","$id":{"$oid":"ab"}}}', '{"$ref":"c","$id":"ab"}'],
    ['{"$date":{"$numberLong":"253402300799999"}}', '"9999-12-31T23:59:59.999Z"'],
    ['{"$date":{"$numberLong":"-62135596800000"}}', '"0001-01-01T00:00:00Z"'],
    ['{"$timestamp":{"t":1,"i":2}}', '{"t":1,"i":2}'],
    ['{"$regularExpression":{"pattern":"a","options":"i"}}', '{"pattern":"a","options":"i"}'],
    ['{"$ref":"c","$id":{"$oid":"ab"}}', '{"$ref":"c","$id":"ab"}'],
    ['{"$undefined":true}', 'null'],
    ['{"$minKey":1}', '{"$minKey":1}'],
  ])("MongoDB's %s is %s", async (json, plain) => {
    expect(await unwrap('mongodb', json)).toBe(plain);
  });

  test('a string is decoded first', async () => {
    const document = '{"n":{"$numberLong":"9007199254740993"},"at":{"$date":1709294400123}}';
    const { texts } = await decode([{ path: 's', as: 'mongodb' }], holding(document));
    expect(texts).toEqual(['{"s":{"n":9007199254740993,"at":"2024-03-01T12:00:00.123Z"}}']);
  });
});
