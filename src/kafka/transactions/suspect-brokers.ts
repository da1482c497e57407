// Whether a cluster has brokers that lose markers (see repair.ts). A transaction's coordinator changes as brokers come
// and go, so one such broker is enough, and it counts after it has gone.
import type { ApiVersions } from '../client/apis.ts';
import type { KafkaClient } from '../client/client.ts';
import { within } from '../client/waiting.ts';

const DESCRIBE_LOG_DIRS = { key: 35, sinceKafka43: 5 };
/** A broker that is away must not hold up every fence. Its answer still counts when it comes. */
const GREETING_PATIENCE_MS = 1000;

/** A broker does not tell its release, but 4.3 brought a new version of one request. Those with the fix look the same. */
export function losesMarkers(offered: ApiVersions): boolean {
  return (offered[DESCRIBE_LOG_DIRS.key]?.maxVersion ?? 0) >= DESCRIBE_LOG_DIRS.sinceKafka43;
}

/** By the brokers that the client has met so far. It sends nothing. */
export function repairsMarkers({ plan, newestOffer }: KafkaClient): boolean {
  const { markerRepair = 'auto' } = plan;
  return markerRepair === 'auto' ? losesMarkers(newestOffer) : markerRepair === 'always';
}

/** Whether any broker is a suspect. It connects to those that the client is not connected to. */
export async function hasSuspectBroker(client: KafkaClient): Promise<boolean> {
  if (losesMarkers(client.newestOffer)) return true;
  const { brokers } = await client.metadata([]);
  await within(GREETING_PATIENCE_MS, Promise.allSettled([...brokers.values()].map((address) => client.offer(address))));
  return losesMarkers(client.newestOffer);
}
