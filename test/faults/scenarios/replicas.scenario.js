import { afterAll, afterEach, beforeAll, expect, test, vi } from 'vitest';
import { KafkaClient } from '../../../src/kafka/client/client.ts';
import { startCluster } from '../../support/cluster.js';
import { event, events, eventually, ids, PipelineOnKafka } from '../../support/pipeline-on-kafka.js';

const [LEADER, NEAREST] = [0, 2];

let cluster;
beforeAll(async () => {
  const properties = ({ id }) => ({
    'broker.rack': `rack-${id}`,
    'replica.selector.class': 'org.apache.kafka.common.replica.RackAwareReplicaSelector',
    'default.replication.factor': 1,
    'min.insync.replicas': 1,
  });
  cluster = await startCluster({ brokers: 3, properties });
});
afterAll(() => cluster?.stop());
afterEach(() => vi.restoreAllMocks());

/** Its source, `in`, is on all three brokers. */
async function withReplicatedSource(configEntries = []) {
  const on = await PipelineOnKafka.create({}, cluster.brokers);
  const topic = {
    topic: on.topic('in'),
    replicaAssignment: [{ partition: 0, replicas: [LEADER, 1, NEAREST] }],
    configEntries,
  };
  await on.admin((admin) => admin.createTopics({ topics: [topic], waitForLeaders: false }));
  await on.produce(events(100), 'in');
  return { on, source: { topics: [topic.topic] } };
}

test("topics get the source's replicas, or those of kafka.topics", async () => {
  for (const [topics, factor, inSync] of [
    [undefined, 3, '2'],
    [{ replicationFactor: 2 }, 2, '1'],
  ]) {
    const { on, source } = await withReplicatedSource([{ name: 'min.insync.replicas', value: '2' }]);
    await on.run({ source, kafka: { topics } });
    const names = ['t', 'quarantine', 'schemas', 'drift'];
    const metadata = await on.admin((admin) =>
      admin.fetchTopicMetadata({ topics: names.map((name) => on.topic(name)) }),
    );
    expect(metadata.topics.map(({ partitions }) => partitions[0].replicas.length)).toEqual(names.map(() => factor));
    expect((await on.config('t'))['min.insync.replicas']).toBe(inSync);
  }
});

test('with kafka.rack the records come from the follower there, and from the leader once that is gone', async () => {
  const { on, source } = await withReplicatedSource();
  const servers = new Set();
  const { send } = KafkaClient.prototype;
  vi.spyOn(KafkaClient.prototype, 'send').mockImplementation(async function (address, lane, request) {
    const answer = await send.call(this, address, lane, request);
    if (lane === 'fetch' && answer.partitions.some(({ records }) => records.length > 0)) servers.add(address);
    return answer;
  });
  // A leader names a follower only once it knows that the follower has the offset.
  const { status } = await on.start({ source, kafka: { rack: `rack-${NEAREST}` } });
  await eventually(() => status.tally.written).toBe(100);
  servers.clear();
  await on.produce(events(100, 100), 'in');
  await eventually(() => status.tally.written).toBe(200);
  expect([...servers]).toEqual([cluster.brokers[NEAREST]]);

  await cluster.kill(NEAREST);
  await on.produce(events(100, 200), 'in');
  await eventually(() => status.tally.written).toBe(300);
  expect([...servers]).toContain(cluster.brokers[LEADER]);
  const [written, read] = await on.readWithJava('t', 'in');
  expect(ids(written)).toEqual(ids(read));
});

test('without the marker repair, an output that has no leader holds up no other', async () => {
  await cluster.restart(NEAREST);
  const { on, source } = await withReplicatedSource();
  const topics = [{ topic: on.topic('away'), replicaAssignment: [{ partition: 0, replicas: [NEAREST] }] }];
  await on.admin((admin) => admin.createTopics({ topics, waitForLeaders: false }));
  await on.produce([event('a', {}, 'away')], 'in');
  const topology = { source, kafka: { markerRepair: 'never' } };
  await on.run(topology);

  await cluster.kill(NEAREST);
  await on.produce(events(100, 100), 'in');
  expect((await on.run(topology)).tally.written).toBe(100);
  const [written] = await on.readWithJava('t');
  expect(ids(written)).toEqual([...Array(200).keys()].map(String));
});
