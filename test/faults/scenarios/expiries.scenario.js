// A broker that soon forgets whatever is idle: connections, SASL sessions, producer ids and transactional ids.
import { expect, onTestFinished, test } from 'vitest';
import { latestTransaction } from '../../../src/kafka/client/open-transactions.ts';
import { freePort, startCluster } from '../../support/cluster.js';
import { events, eventually, ids, PipelineOnKafka } from '../../support/pipeline-on-kafka.js';

const SASL = { mechanism: 'plain', username: 'app', password: 'open-sesame' };
const ROUNDS = 3;

test('a member goes on after each expiry, and writes every record once', async () => {
  const signedIn = `127.0.0.1:${await freePort()}`;
  const cluster = await startCluster({
    properties: ({ port, controllerPort }) => ({
      listeners: `PLAINTEXT://127.0.0.1:${port},SASL_PLAINTEXT://${signedIn},CONTROLLER://127.0.0.1:${controllerPort}`,
      'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,SASL_PLAINTEXT:SASL_PLAINTEXT,CONTROLLER:PLAINTEXT',
      'sasl.enabled.mechanisms': 'PLAIN',
      'listener.name.sasl_plaintext.plain.sasl.jaas.config': `org.apache.kafka.common.security.plain.PlainLoginModule required user_app="${SASL.password}";`,
      'connections.max.reauth.ms': 4000,
      'connections.max.idle.ms': 2500,
      'producer.id.expiration.ms': 3000,
      'producer.id.expiration.check.interval.ms': 500,
      'transactional.id.expiration.ms': 5000,
      'transaction.remove.expired.transaction.cleanup.interval.ms': 500,
    }),
  });
  onTestFinished(() => cluster.stop());
  const on = await PipelineOnKafka.create({}, cluster.brokers);
  const { client } = on;
  const latest = () =>
    client.retry('asking', () => latestTransaction(client, `${on.name}/${on.topic('raw')}/0`, 'test'));
  const member = await on.start({ kafka: { brokers: [signedIn], sasl: SASL } });

  const producerIds = new Set();
  for (let round = 0; round < ROUNDS; round++) {
    if (round > 0) await eventually(latest).toBeUndefined();
    await on.produce(events(100, 100 * round));
    await eventually(() => member.status.tally.written).toBe(100 * (round + 1));
    producerIds.add((await latest()).producerId);
  }
  await member.stop();

  expect(producerIds.size).toBe(ROUNDS);
  const [read, written] = await on.readWithJava('raw', 't');
  expect(ids(written)).toEqual(ids(read));
  expect([...on.logged('warn'), ...on.logged('error')]).toEqual([]);
});
