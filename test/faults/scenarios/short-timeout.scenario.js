// kill -9 on brokers whose transaction.max.timeout.ms refuses the timeout that usually marks a repair.
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { metadataRequest } from '../../../src/kafka/client/metadata.ts';
import { latestTransaction } from '../../../src/kafka/client/open-transactions.ts';
import { startCluster } from '../../support/cluster.js';
import { events, ids, PipelineOnKafka } from '../../support/pipeline-on-kafka.js';
import { scratch } from '../../support/scratch.js';
import { FAULTS } from '../faults.js';
import { violations } from '../judge.js';
import { Lab } from '../lab.js';
import { Members } from '../members.js';
import { until } from '../waiting.js';

const SESSION_MS = 6000;

let cluster;
beforeAll(async () => {
  const properties = {
    'transaction.max.timeout.ms': 30_000,
    'min.insync.replicas': 1,
    // So that a held transaction does not time out, however slowly the outage comes about.
    'transaction.abort.timed.out.transaction.cleanup.interval.ms': 600_000,
  };
  cluster = await startCluster({ brokers: 3, properties });
});
afterAll(() => cluster?.stop());

test('members that are killed in a transaction lose and repeat nothing', async () => {
  const settings = { cluster, brokers: cluster.brokers, seed: 1, perSecond: 500, sessionTimeoutMs: SESSION_MS };
  const lab = new Lab(settings, [{ delivery: 'exactly-once' }]);
  const [verdict] = await lab.run(async () => {
    for (let round = 0; round < 2; round++) await FAULTS.killMember(lab);
  });
  expect(verdict.records).toBeGreaterThan(0);
  expect(violations(verdict, 'exactly-once')).toEqual({});
});

test("after a member and its output's only broker are killed, the next member finishes the last commit", async () => {
  const on = await PipelineOnKafka.create({}, cluster.brokers);
  const { brokers, client, name } = on;
  const [source, output] = [on.topic('raw'), on.topic('t')];
  const transactionalId = `${name}/${source}/0`;
  // The commit has to go through in the outage, so its coordinator stays.
  const coordinator = await client.retry('finding it', () => client.coordinator('transaction', transactionalId));
  const victim = brokers.findIndex((address) => address !== coordinator);
  const topics = [{ topic: output, replicaAssignment: [{ partition: 0, replicas: [victim] }] }];
  await on.admin((admin) => admin.createTopics({ topics, waitForLeaders: false }));
  const folder = scratch()();
  const members = new Members({
    name,
    source,
    brokers,
    folder,
    delivery: 'exactly-once',
    sessionTimeoutMs: SESSION_MS,
  });
  onTestFinished(() => members.killAll());
  const check = () => members.check();
  const reaches = (offset) => until('all is committed', async () => (await on.committed())[0] === offset, check);

  const first = await members.start();
  await on.produce(events(1000));
  await reaches(1000);
  await Promise.all([members.trap(first, 'SIGSTOP', ['written, not committed']), on.produce(events(5000, 1000))]);
  await cluster.kill(victim);
  const outputAsSeen = async () =>
    (await client.send(coordinator, 'control', metadataRequest([output]))).topics.get(output);
  await until('the output has no leader', async () => (await outputAsSeen()).leaders[0] === undefined);
  first.child.kill('SIGCONT');
  const latest = () => client.retry('asking', () => latestTransaction(client, transactionalId, 'test'));
  await until('the commit has ended', async () => (await latest()).state === 'CompleteCommit');
  await members.kill(first);
  await cluster.restart(victim);

  const second = await members.start();
  await reaches(6000);
  await members.stop(second);
  expect(second.log).toMatch(/KAFKA-20734.*nothing is lost or repeated/);
  const [read, written] = await on.readWithJava('raw', 't');
  expect(read).toHaveLength(6000);
  expect(ids(written)).toEqual(ids(read));
});
