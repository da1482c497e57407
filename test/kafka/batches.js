// Record batches as a broker would store and send them.
import { crc32c } from '@node-rs/crc32';
import { expandBatch, readBatches } from '../../src/kafka/records/batch-reader.ts';
import * as layout from '../../src/kafka/records/layout.ts';
import { Outbox } from '../../src/kafka/records/outbox.ts';
import { KafkaBatch } from '../../src/kafka/records/source-batch.ts';

export const message = (value, more) => ({ key: null, value: Buffer.from(value), timestampMs: 1000, ...more });

/** Makes the CRC fit bytes that a test has changed. */
export function reseal(batch) {
  batch.writeUInt32BE(crc32c(batch.subarray(layout.ATTRIBUTES)), layout.CRC);
  return batch;
}

export async function encode(messages, { offset = 0, compression = 'none', producerId, control = false } = {}) {
  const outbox = new Outbox();
  for (const one of messages) outbox.add('t', 0, one, { maxBatchBytes: 2 ** 30 });
  await outbox.compress(compression);
  let next = offset;
  const batches = outbox.queues[0].batches.map((writer) => {
    const batch = Buffer.concat(writer.encode(producerId && { producerId, producerEpoch: 0, sequence: 0 }));
    batch.writeBigInt64BE(BigInt(next));
    next += writer.count;
    if (control) batch[layout.ATTRIBUTES + 1] |= layout.CONTROL;
    return reseal(batch);
  });
  outbox.release();
  return Buffer.concat(batches);
}

export async function decode(bytes, { from = 0, aborted = [], maxBytes } = {}) {
  const { batches, nextOffset } = readBatches({ partition: 0, records: bytes, aborted }, from);
  const expanded = await Promise.all(batches.map((batch) => expandBatch(batch, maxBytes)));
  const cursor = new KafkaBatch('t', expanded, from, nextOffset);
  const records = [];
  for (let record = cursor.next(); record !== undefined; record = cursor.next()) records.push(record.toStored());
  return { records, nextOffset, values: records.map(({ value }) => value?.toString()) };
}
