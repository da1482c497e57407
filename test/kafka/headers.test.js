import { expect, test } from 'vitest';
import { quarantineHeaders, readQuarantined } from '../../src/kafka/headers.ts';
import { encodeHeaders } from '../../src/kafka/records/headers.ts';

/** As release 0.1 stores them. Every later release has to read these. */
const STORED = Object.entries({
  'driftgate.error.code': 'not_null',
  'driftgate.error.message': 'payload.é is missing',
  'driftgate.error.stage': 'payload',
  'driftgate.error.path': 'payload.é',
  'driftgate.error.type': 'purchase',
  'driftgate.error.topic': 'shop.raw',
  'driftgate.error.partition': '3',
  'driftgate.error.offset': '9007199254740991',
  'driftgate.error.time': '2026-01-02T03:04:05.678Z',
  'driftgate.error.attempts': '2',
  'driftgate.error.stub': 'true',
  'driftgate.error.timestamp': '1234',
}).map(([name, value]) => [name, Buffer.from(value)]);

const NOTE = {
  failure: { code: 'not_null', message: 'payload.é is missing', stage: 'payload', path: 'payload.é', type: 'purchase' },
  origin: { topic: 'shop.raw', partition: 3, offset: 9007199254740991 },
  time: '2026-01-02T03:04:05.678Z',
  attempts: 2,
  stub: true,
  timestampMs: 1234,
};

const record = (headers) => ({ partition: 1, offset: 8, key: null, value: null, timestampMs: 5000, headers });

test('the headers of a quarantined record are written and read as they are stored', () => {
  expect(quarantineHeaders(NOTE)).toEqual(encodeHeaders(STORED));
  expect(readQuarantined(record(STORED), 'shop.quarantine')).toMatchObject(NOTE);
});

test.each([
  ['no headers', []],
  ['an offset that is no number', [...STORED, ['driftgate.error.offset', Buffer.from('1e3')]]],
  ['a topic that is no name', [...STORED, ['driftgate.error.topic', Buffer.from('a/b')]]],
])('a record in quarantine with %s is its own origin', (_, headers) => {
  const { origin, attempts, stub } = readQuarantined(record(headers), 'shop.quarantine');
  expect([origin, attempts, stub]).toEqual([{ topic: 'shop.quarantine', partition: 1, offset: 8 }, 1, false]);
});
