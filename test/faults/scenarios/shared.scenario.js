// Every fault twice, where each member has so many partitions that they share transactions.
import { expect, onTestFinished, test } from 'vitest';
import { FAULTS } from '../faults.js';
import { violations } from '../judge.js';
import { Lab, startThreeBrokers } from '../lab.js';

const SETTINGS = { partitions: 42, perSecond: 500, sessionTimeoutMs: 6000, outageMs: 10_000, split: true };

test('partitions that share transactions deliver each record once', async () => {
  const cluster = await startThreeBrokers();
  onTestFinished(() => cluster.stop());
  const seed = Number(process.env.FAULTS_SEED ?? 1);
  const lab = new Lab({ ...SETTINGS, seed, cluster, brokers: cluster.brokers }, [{ delivery: 'exactly-once' }]);
  const schedule = lab.shuffled([...Object.entries(FAULTS), ...Object.entries(FAULTS)]);

  const [verdict] = await lab.run(async () => {
    for (const [name, fault] of schedule) {
      console.error(`${name}, after ${lab.traffic.acknowledged} records`);
      await fault(lab);
    }
  });

  console.log(`${schedule.length} faults: ${JSON.stringify(verdict)}`);
  expect(violations(verdict, 'exactly-once')).toEqual({});
});
