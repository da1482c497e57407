/** From a record's creation to its arrival at a read_committed consumer, at a steady rate. */
import { setTimeout as sleep } from 'node:timers/promises';
import { RACERS, stop } from './racers.js';
import { WORKLOADS } from './workloads.js';

const RECORDS_PER_SECOND = 1000;
const WARM_UP_RECORDS = 10_000;
const TIMED_RECORDS = 30_000;
const TICK_MS = 5;
const DRAIN_MS = 30_000;

export async function latency(track, { partitions }) {
  const run = `latency${Date.now()}`;
  const source = `${run}.source`;
  const outputs = ['click', 'view', 'search', 'signup', 'purchase', 'quarantine'].map((type) => `${run}.${type}`);
  await track.create([source, ...outputs], partitions);
  const delaysMs = [];
  const consumer = track.kafka.consumer({ groupId: `${run}-reader`, maxWaitTimeInMs: 100 });
  await consumer.subscribe({ topics: outputs, fromBeginning: true });
  await consumer.run({
    autoCommit: false,
    async eachBatch({ batch }) {
      const timed = batch.messages.filter(({ key }) => Number(key) >= WARM_UP_RECORDS);
      // An output keeps its source's timestamp.
      for (const { timestamp } of timed) delaysMs.push(Date.now() - Number(timestamp));
    },
  });
  const member = RACERS.driftgate('json', { KAFKA_BROKERS: track.brokers, SOURCE: source, RUN: run });
  try {
    await track.withProducer((producer) => produceSteadily(producer, source, partitions));
    const deadline = Date.now() + DRAIN_MS;
    while (delaysMs.length < TIMED_RECORDS && Date.now() < deadline) await sleep(100);
  } finally {
    stop(member);
    await consumer.disconnect();
    await track.remove(`${run}.`);
  }
  if (delaysMs.length !== TIMED_RECORDS) throw new Error(`${delaysMs.length} of ${TIMED_RECORDS} records arrived`);
  delaysMs.sort((a, b) => a - b);
  const percentile = (share) => delaysMs[Math.ceil(delaysMs.length * share) - 1];
  return [{ racer: 'driftgate', p50Ms: percentile(0.5), p99Ms: percentile(0.99), maxMs: percentile(1) }];
}

/** Stamps each record with the time at which it was due, so that a stalled producer cannot hide a delay. */
async function produceSteadily(producer, topic, partitions) {
  const events = WORKLOADS.shop.events();
  const total = WARM_UP_RECORDS + TIMED_RECORDS;
  const startedMs = Date.now();
  for (let sent = 0; sent < total; ) {
    await sleep(TICK_MS);
    const due = Math.min(total, Math.floor(((Date.now() - startedMs) * RECORDS_PER_SECOND) / 1000));
    const messages = [];
    for (; sent < due; sent++) {
      const timestamp = String(startedMs + Math.floor((sent * 1000) / RECORDS_PER_SECOND));
      messages.push({
        key: String(sent),
        value: events[sent % events.length],
        partition: sent % partitions,
        timestamp,
      });
    }
    await producer.send({ topic, messages });
  }
}
