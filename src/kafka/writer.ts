import type { KafkaClient } from './client/client.ts';
import { produce } from './client/produce.ts';
import type { Outbox, PartitionQueue } from './records/outbox.ts';

/**
 * Writes outside any transaction, waiting through outages as the client does, and releases the outbox. After a failure
 * it sends everything again, so records may be repeated. What the broker will never take throws a `BatchRefused`.
 * @returns by queue, the offset after its last record
 */
export async function writeRecords(client: KafkaClient, outbox: Outbox): Promise<Map<PartitionQueue, number>> {
  try {
    await outbox.compress(client.plan.compression ?? 'none');
    return await client.retry(`writing to ${outbox.queues[0]?.topic}`, () => produce(client, outbox, 'plain'));
  } finally {
    outbox.release();
  }
}
