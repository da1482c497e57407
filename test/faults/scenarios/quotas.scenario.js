import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startCluster } from '../../support/cluster.js';
import { setQuotas } from '../../support/cluster-admin.js';
import { event, eventually, ids, PipelineOnKafka } from '../../support/pipeline-on-kafka.js';

const WATCH_SECONDS = 60;
const PAD = 'x'.repeat(900);

let cluster;
beforeAll(async () => {
  cluster = await startCluster();
});
afterAll(() => cluster?.stop());

/** In source batches of 900 kB. */
async function fill(on, partitions, batches) {
  for (let batch = 0; batch < batches; batch++) {
    const values = Array.from({ length: 950 }, (_, index) => event(batch * 950 + index, { pad: PAD }));
    await on.produce(values.map((value) => ({ value, partition: batch % partitions })));
  }
}

test.each([
  { rate: 20_480, partitions: 1, batches: 4, delivery: 'exactly-once' },
  { rate: 20_480, partitions: 12, batches: 12, delivery: 'exactly-once' },
  { rate: 20_480, partitions: 4, batches: 4, delivery: 'at-least-once' },
  { rate: 1_048_576, partitions: 4, batches: 100, delivery: 'exactly-once' },
])(
  'under producer_byte_rate, 80 percent of what it allows is committed: %j',
  async ({ rate, partitions, batches, delivery }) => {
    const on = await PipelineOnKafka.create({ partitions }, cluster.brokers);
    await fill(on, partitions, batches);
    await setQuotas(on.client, on.name, { producer_byte_rate: rate });
    const member = await on.start({ kafka: { clientId: on.name, delivery } });
    await sleep(WATCH_SECONDS * 1000);
    await member.stop();

    const [records] = await on.readWithJava('t');
    const share = records.reduce((sum, { value }) => sum + value.length, 0) / (rate * WATCH_SECONDS);
    console.log(`${rate} bytes/s, ${partitions} partitions, ${delivery}: values are ${share.toFixed(2)} of the quota`);
    expect(share).toBeGreaterThan(0.8);
    if (delivery === 'exactly-once') expect(new Set(ids(records)).size).toBe(records.length);
    expect(on.logged('warn').filter((line) => !line.includes('producer_byte_rate'))).toEqual([]);
    expect(member.status.throttledSeconds.get('producer_byte_rate')).toBeGreaterThan(WATCH_SECONDS / 4);
  },
);

test('a quota that is first met when requests already overlap delays records, and repeats none', async () => {
  const on = await PipelineOnKafka.create({ partitions: 4 }, cluster.brokers);
  const { status } = await on.start({ kafka: { clientId: on.name } });
  await fill(on, 4, 24);
  await eventually(() => status.tally.written).toBe(24 * 950);
  await setQuotas(on.client, on.name, { producer_byte_rate: 300_000 });
  await fill(on, 4, 8);
  await eventually(() => status.tally.written).toBe(32 * 950);

  const [source, output] = await on.readWithJava('raw', 't');
  expect(ids(output).sort()).toEqual(ids(source).sort());
  expect(status.throttledSeconds.get('producer_byte_rate')).toBeGreaterThan(1);
});

test('a record whose rows are far more than the quota allows in a transaction is committed', async () => {
  const on = await PipelineOnKafka.create({}, cluster.brokers);
  await on.produce([event(0, { pad: 'x'.repeat(100_000), xs: [...Array(25).keys()] })]);
  await setQuotas(on.client, on.name, { producer_byte_rate: 30_000 });
  const steps = [{ select: ['payload.pad', 'explode(payload.xs) AS x'] }];
  await on.run({ kafka: { clientId: on.name }, routes: { t: { schema: 'pad STRING, xs ARRAY<INT>', steps } } });
  expect((await on.readWithJava('t'))[0]).toHaveLength(25);
});

test('large values among small ones, and batches to split, are committed under a quota', {
  timeout: 150_000,
}, async () => {
  const on = await PipelineOnKafka.create({}, cluster.brokers);
  const batchOf = (first, count) =>
    `[${Array.from({ length: count }, (_, index) => event(first + index, { pad: PAD }))}]`;
  for (let round = 0; round < 4; round++) {
    await on.produce([batchOf(200 * round, 1)]);
    await on.produce([batchOf(200 * round + 1, 199)]);
  }
  await setQuotas(on.client, on.name, { producer_byte_rate: 20_480 });
  await on.run({ kafka: { clientId: on.name }, envelope: { type: 'type', payload: 'payload', split: '$' } });
  expect(ids((await on.readWithJava('t'))[0])).toEqual([...Array(800).keys()].map(String));
});

test.each([
  [{ request_percentage: 0.1 }, 1],
  [{ consumer_byte_rate: 200_000 }, 8],
])('under %j everything is delivered once, and the quota is named', async (quotas, batches) => {
  const [quota] = Object.keys(quotas);
  const on = await PipelineOnKafka.create({ partitions: 4 }, cluster.brokers);
  await fill(on, 4, batches);
  await setQuotas(on.client, on.name, quotas);
  const { throttledSeconds } = await on.run({ kafka: { clientId: on.name } });
  const [source, output] = await on.readWithJava('raw', 't');
  expect(ids(output).sort()).toEqual(ids(source).sort());
  await eventually(() => on.logged('warn').join()).toContain(quota);
  expect(on.logged('warn').join()).not.toContain('cannot reach');
  expect(throttledSeconds.get(quota)).toBeGreaterThan(1);
});
