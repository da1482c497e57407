import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { KafkaError } from '../../src/kafka/client/errors.ts';
import { FrameReader } from '../../src/kafka/client/frames.ts';
import { produce } from '../../src/kafka/client/produce.ts';
import { Troubles } from '../../src/kafka/client/troubles.ts';
import { pause } from '../../src/kafka/client/waiting.ts';
import { assign } from '../../src/kafka/member/assignment.ts';
import { Outbox } from '../../src/kafka/records/outbox.ts';
import { OpenTransactionSurvey } from '../../src/kafka/transactions/survey.ts';
import { TransactionalWriter } from '../../src/kafka/transactions/writer.ts';
import { FUZZ_TIMEOUT_MS, fuzz } from '../support/fuzz.js';

vi.mock('../../src/kafka/client/waiting.ts', async (original) => ({ ...(await original()), pause: vi.fn() }));
afterEach(() => vi.useRealTimers());

const CONCURRENT_TRANSACTIONS = 51;

test('responses come out whole, however the socket cuts them up', { timeout: FUZZ_TIMEOUT_MS }, async () => {
  const size = fc.oneof(fc.integer({ min: 4, max: 50 }), fc.integer({ min: 16_370, max: 16_390 }), fc.constant(70_000));
  const reads = fc.array(fc.oneof(fc.integer({ min: 1, max: 9 }), fc.integer({ min: 1, max: 40_000 })));
  const check = ([sizes, counts]) => {
    const bodies = sizes.map((length, index) => Buffer.alloc(length, `body ${index}`));
    const stream = Buffer.concat(
      bodies.flatMap((body) => [Buffer.from(body.length.toString(16).padStart(8, '0'), 'hex'), body]),
    );
    const frames = [];
    const reader = new FrameReader(({ bytes }) => frames.push(bytes));
    for (let at = 0, turn = 0; at < stream.length; turn++) {
      const count = stream.copy(reader.target(), 0, at, Math.min(at + (counts[turn] ?? 9999), stream.length));
      reader.received(count);
      at += count;
    }
    expect(frames.map((frame, index) => frame.equals(bodies[index]))).toEqual(bodies.map(() => true));
  };
  await fuzz('response framing', fc.tuple(fc.array(size), reads), check, 300);
});

/** On a broker that loses no markers. */
function writerAnswering(...errorCodes) {
  const call = async () => ({ errorCode: errorCodes.shift() ?? 0, producerId: '7', producerEpoch: 0 });
  const client = { plan: { markerRepair: 'never' }, quota: { waitOut() {}, noteSent() {} }, call, reach() {} };
  Object.assign(client, { coordinator: async () => 'broker', leaders: async () => [], byLeader: async () => [] });
  return new TransactionalWriter(client, 'id', { survey: new OpenTransactionSurvey(client, async () => []) });
}

test('a fence waits milliseconds, and not a backoff, for the last transaction to end', async () => {
  await writerAnswering(CONCURRENT_TRANSACTIONS, CONCURRENT_TRANSACTIONS, CONCURRENT_TRANSACTIONS).fence();
  expect(pause.mock.calls.map(([ms]) => ms < 10)).toEqual([true, true, true]);
});

test('a fence for a partition that has been given up shuts no one out', async () => {
  const writer = writerAnswering();
  const call = vi.spyOn(writer.coordinator.client, 'call');
  await expect(writer.fence(AbortSignal.abort())).rejects.toThrow('given up');
  expect(call).not.toHaveBeenCalled();
});

test('after a failed transaction, a writer writes nothing until it has fenced again', async () => {
  const writer = writerAnswering(0, 47);
  const commit = () => writer.commit(new Outbox(), { groupId: 'g', topic: 't', partition: 0, offset: 1 });
  await writer.fence();
  await expect(commit()).rejects.toThrow(/INVALID_PRODUCER_EPOCH/);
  await expect(commit()).rejects.toThrow(/needs a fence/);
});

test('a write fails unless the broker answers for every partition', async () => {
  const outbox = new Outbox();
  outbox.add('t', 0, { key: null, value: null });
  const client = {
    plan: {},
    quota: { noteSent() {} },
    byLeader: async (queues) => [['broker', queues]],
    send: async () => [],
  };
  await expect(produce(client, outbox, 'lane')).rejects.toThrow('did not answer for t/0');
});

test('a trouble is logged once it lasts, then twice a minute, and its end is told', () => {
  vi.useFakeTimers();
  const logger = { debug() {}, info: vi.fn(), warn: vi.fn() };
  const troubles = new Troubles(logger);
  const owners = [{}, {}, {}];
  const failFor = (seconds) => {
    for (let second = 0; second < seconds; second++, vi.advanceTimersByTime(1000)) {
      for (const owner of owners) troubles.report(owner, 'reading', new KafkaError('NETWORK', 'down'));
    }
  };
  failFor(1);
  expect([logger.warn.mock.calls.length, troubles.messages()]).toEqual([0, ['reading: down']]);
  failFor(59);
  expect(logger.warn.mock.calls.map(([fields]) => fields)).toEqual([{}, { repeats: 89 }]);
  for (const owner of owners) troubles.clear(owner);
  expect([logger.info.mock.calls.length, troubles.messages()]).toEqual([1, []]);
});

test('partitions are shared evenly, and only among those who subscribe to their topic', () => {
  const partitions = ['a', 'b'].flatMap((topic) => [0, 1, 2].map((partition) => ({ topic, partition })));
  const shared = (...subscriptions) => {
    const members = subscriptions.map((topics, index) => ({ memberId: `m${index}`, topics }));
    return [...assign(members, partitions).values()].map((share) =>
      share.map((one) => one.topic + one.partition).join(' '),
    );
  };
  expect(shared(['a', 'b'], ['a', 'b'])).toEqual(['a0 a2 b1', 'a1 b0 b2']);
  expect(shared(['a'], ['a', 'b'])).toEqual(['a0 a2', 'a1 b0 b1 b2']);
});
