// Puts error codes into a real broker's answers, and checks what a member makes of them.
import { expect, onTestFinished, vi } from 'vitest';
import { KafkaClient } from '../../src/kafka/client/client.ts';
import { errorType } from '../../src/kafka/client/errors.ts';
import { OperatorError } from '../../src/pipeline/services.ts';
import { event, ids, PipelineOnKafka } from './pipeline-on-kafka.js';

/** Those that a member sends on its way from a start to the end, by delivery. */
export const MEMBER_REQUESTS = {
  'exactly-once': [
    ...['metadata', 'describeConfigs', 'createTopics', 'listOffsets', 'findCoordinator', 'joinGroup', 'syncGroup'],
    ...['heartbeat', 'describeTransactions', 'describeProducers', 'initProducerId', 'offsetFetch', 'fetch', 'produce'],
    ...['offsetForLeaderEpoch', 'addPartitionsToTxn', 'addOffsetsToTxn', 'txnOffsetCommit', 'endTxn', 'leaveGroup'],
  ],
  'at-least-once': ['offsetCommit'],
};

/** Sets every error code in an answer, and says whether it had any. */
function spoil(value, errorCode) {
  if (typeof value !== 'object' || value === null || Buffer.isBuffer(value)) return false;
  const isCoded = 'errorCode' in value;
  if (isCoded) value.errorCode = errorCode;
  const inner = value instanceof Map ? [...value.values()] : Object.values(value);
  return inner.map((one) => spoil(one, errorCode)).includes(true) || isCoded;
}

/**
 * Runs members until the request has been answered once with each code. The broker has carried the request out all the
 * same. A member may go on or may stop with a message, and no record may be lost or, under exactly-once, repeated.
 * @returns by the name of each code that stopped a member, the message
 */
export async function answerWith(brokers, delivery, api, codes) {
  const on = await PipelineOnKafka.create({}, brokers);
  const waiting = [...codes];
  let [armed, last] = [false, undefined];
  const { send } = KafkaClient.prototype;
  const spy = vi.spyOn(KafkaClient.prototype, 'send').mockImplementation(async function (address, lane, request) {
    const answer = await send.call(this, address, lane, request);
    if (armed && this !== on.client && request.api === api && spoil(answer, waiting[0])) {
      [armed, last] = [false, waiting.shift()];
    }
    return answer;
  });
  onTestFinished(() => spy.mockRestore());

  const stops = {};
  let sent = 0;
  // A new type each time, so that there is a topic to create.
  const sendOne = () => on.produce([event(sent++, {}, api === 'createTopics' ? `t${sent}` : 't')]);
  await sendOne();
  await on.run({ kafka: { delivery } });
  while (waiting.length > 0) {
    await sendOne();
    armed = true;
    await on.run({ kafka: { delivery } }).catch((error) => {
      expect(error, `${errorType(last)} to ${api}: ${error.stack}`).toBeInstanceOf(OperatorError);
      stops[errorType(last)] = error.message;
    });
    expect(armed, `${api} was sent`).toBe(false);
  }
  spy.mockRestore();

  const { catalog } = await on.run({ kafka: { delivery } });
  const topics = [...catalog.topics().map((topic) => topic.slice(on.name.length + 1)), 'quarantine'];
  const delivered = ids((await Promise.all(topics.map((topic) => on.read(topic)))).flat()).sort((a, b) => a - b);
  expect(delivery === 'exactly-once' ? delivered : [...new Set(delivered)]).toEqual(ids(await on.read('raw')));
  return stops;
}
