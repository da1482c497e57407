// @module-tag kafka
// Which requests a transactional writer sends, and when.
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { KafkaClient } from '../../src/kafka/client/client.ts';
import { Outbox } from '../../src/kafka/records/outbox.ts';
import { OpenTransactionSurvey } from '../../src/kafka/transactions/survey.ts';
import { TransactionalWriter } from '../../src/kafka/transactions/writer.ts';
import { freePort, sharedBrokers } from '../support/cluster.js';
import { startProxy } from '../support/kafka-proxy.js';
import { PipelineOnKafka } from '../support/pipeline-on-kafka.js';
import { REDPANDA } from '../support/services.js';

afterEach(() => vi.restoreAllMocks());

function oneRecord(on) {
  const outbox = new Outbox();
  outbox.add(on.topic('raw'), 0, { key: null, value: Buffer.from('1') });
  return outbox;
}

describe('with kafka.markerRepair: auto and a coordinator from before Kafka 4.3', () => {
  /** The cluster names the brokers in `others` too. `looks` says whether an action looked for open transactions. */
  async function mixedCluster() {
    const on = await PipelineOnKafka.create();
    const versions = { ...REDPANDA };
    const proxy = await startProxy(sharedBrokers()[0], { versions });
    onTestFinished(proxy.stop);
    const client = await KafkaClient.connect({ brokers: [proxy.address] }, on.logger);
    onTestFinished(() => client.close());
    const others = [];
    vi.spyOn(client, 'metadata').mockImplementation(async (topics) => {
      const metadata = await KafkaClient.prototype.metadata.call(client, topics);
      return { ...metadata, brokers: new Map([...metadata.brokers.values(), ...others].entries()) };
    });
    const outputs = vi.fn(async () => [on.topic('raw')]);
    const survey = new OpenTransactionSurvey(client, outputs);
    const writer = new TransactionalWriter(client, on.name, { survey, bookmark: { notesTopic: '' } });
    const fence = () => client.retry('fencing', () => writer.fence());
    const looks = async (action) => {
      outputs.mockClear();
      await action();
      return outputs.mock.calls.length > 0;
    };
    await fence();
    return { on, client, versions, others, survey, writer, fence, looks };
  }

  test('a fence looks for lost markers once any broker is newer, and after that broker has gone', async () => {
    const { others, fence, looks } = await mixedCluster();
    others.push(`127.0.0.1:${await freePort()}`);
    expect(await looks(fence)).toBe(false);
    others.push(sharedBrokers()[0]);
    expect(await looks(fence)).toBe(true);
    others.length = 0;
    expect(await looks(fence)).toBe(true);
  });

  test('commits are checked once the broker is upgraded, with no new fence', async () => {
    const { on, client, versions, survey, writer, looks } = await mixedCluster();
    await writer.commit(oneRecord(on));
    expect(await looks(() => survey.overdue())).toBe(false);
    versions[35] = [1, 5];
    await client.reach(client.plan.brokers, 'after the restart');
    expect(await looks(() => survey.overdue())).toBe(true);
  });
});

test.each([
  ['with the records, on their connection, where no quota has been met', 2 ** 30, ['write', 'sent', 'answered']],
  [
    'after the records, on another connection, while a quota may yet bind',
    0,
    ['sent', 'answered', 'write coordinator'],
  ],
])('an offset is sent %s', async (_, writtenBytes, expected) => {
  const on = await PipelineOnKafka.create();
  const { client } = on;
  const writer = on.writer(on.name);
  await client.retry('fencing', () => writer.fence());
  await on.committed();
  client.quota.noteSent(writtenBytes);
  const steps = [];
  vi.spyOn(client, 'send').mockImplementation(async (address, lane, request) => {
    if (request.api === 'txnOffsetCommit') steps.push(lane);
    if (request.api === 'produce') steps.push('sent');
    const answer = await KafkaClient.prototype.send.call(client, address, lane, request);
    if (request.api === 'produce') steps.push('answered');
    return answer;
  });
  await writer.commit(oneRecord(on), { groupId: on.name, topic: on.topic('raw'), partition: 0, offset: 1 });
  expect(steps).toEqual(expected);
  expect(await on.committed()).toEqual([1]);
});
