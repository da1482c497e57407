// npm run test:releases: the main job on other releases of Apache Kafka. KAFKA_RELEASES=3.7.2,4.0.0 chooses them.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { losesMarkers } from '../../../src/kafka/transactions/suspect-brokers.ts';
import { examineServers } from '../../../src/library/doctor.ts';
import { runMainJob } from '../../support/main-job.js';
import { startKafkaRelease } from '../../support/other-kafka.js';
import { events, eventually, ids, PipelineOnKafka } from '../../support/pipeline-on-kafka.js';

const RELEASES = (process.env.KAFKA_RELEASES ?? '2.8.2,3.3.2,3.9.1,4.2.0,4.3.0').split(',');

describe.each(RELEASES)('Kafka %s', (version) => {
  let kafka;
  beforeAll(async () => {
    kafka = await startKafkaRelease(version);
  });
  afterAll(() => kafka?.stop());

  test('runs the main job', () => runMainJob(kafka.brokers));

  test('passes the doctor, and is repaired only from 4.3 on', async () => {
    const on = await PipelineOnKafka.create({}, kafka.brokers);
    const findings = await examineServers(await on.plan(), on.logger);
    expect(findings.filter(({ status }) => status !== 'ok')).toEqual([]);
    const isSuspect = version.localeCompare('4.3', 'en', { numeric: true }) >= 0;
    expect(losesMarkers(await on.client.offer(kafka.brokers[0]))).toBe(isSuspect);
  });

  test('reads a recreated source from its beginning', async () => {
    const on = await PipelineOnKafka.create({}, kafka.brokers);
    await on.produce(events(2));
    const { status } = await on.start({ kafka: { instanceId: 'a' } });
    await eventually(() => status.tally.written).toBe(2);
    await on.recreate('raw');
    await on.produce(events(3, 2));
    await eventually(async () => ids(await on.read('t'))).toEqual(['0', '1', '2', '3', '4']);
  });
});
