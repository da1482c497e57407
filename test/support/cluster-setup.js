// vitest's global setup for test/integration: finds or starts the shared cluster, and puts it in KAFKA_BROKERS.
import { spawnSync } from 'node:child_process';
import { startCluster } from './cluster.js';
import { noJava } from './java.js';

const NO_CLUSTER = `The integration tests need a real Kafka cluster. There are three ways to give them one:
  1. set KAFKA_BROKERS to a cluster's addresses
  2. run a Docker engine, for Testcontainers
  3. install a JDK (17 or later) and Maven, which fetches Apache Kafka
\`npx vitest run --project unit\` runs the tests that need none.`;

export default async function setup() {
  if (process.env.KAFKA_BROKERS) return undefined;
  const cluster = await start();
  process.env.KAFKA_BROKERS = cluster.brokers.join(',');
  return () => cluster.stop();
}

function start() {
  if (spawnSync('docker', ['info'], { stdio: 'ignore', timeout: 20_000 }).status === 0) return startContainer();
  if (noJava) throw new Error(NO_CLUSTER);
  return startCluster();
}

/** Testcontainers' reaper removes the container if this process dies first. */
async function startContainer() {
  const { KafkaContainer } = await import('@testcontainers/kafka');
  const container = await new KafkaContainer('confluentinc/cp-kafka:8.0.0')
    .withKraft()
    .withEnvironment({
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: 'false',
      KAFKA_GROUP_MIN_SESSION_TIMEOUT_MS: '1000',
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: '1',
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: '1',
      KAFKA_TRANSACTION_STATE_LOG_NUM_PARTITIONS: '3',
    })
    .start();
  return { brokers: [`${container.getHost()}:${container.getMappedPort(9093)}`], stop: () => container.stop() };
}
