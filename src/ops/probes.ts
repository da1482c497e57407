import type { TableStatus } from '../lake/sink/status.ts';
import type { PartitionStatus } from '../pipeline/status.ts';
import { jsonReply, type Reply } from './reply.ts';
import type { Routes } from './server.ts';
import type { WatchedMember } from './watched-member.ts';

export const DEFAULT_STALL_SECONDS = 60;

export function secondsWithoutProgress({ lag, progressAtMs }: PartitionStatus): number {
  return lag === 0 ? 0 : Math.max(0, Date.now() - progressAtMs) / 1000;
}

/** `/health`, `/live` and `/ready`. They answer any Host with no token, so they show nothing of a record. */
export function probeRoutes(member: WatchedMember, stallSeconds: number): Routes {
  return async ({ pathname }) => {
    if (pathname === '/ready') return readiness(member);
    if (pathname !== '/health' && pathname !== '/live') return undefined;
    const waitingFor = member.waitingFor();
    const stalled = (member.status?.partitions() ?? [])
      .map((one) => ({
        topic: one.topic,
        partition: one.partition,
        lag: one.lag,
        seconds: Math.floor(secondsWithoutProgress(one)),
      }))
      .filter(({ seconds }) => seconds >= stallSeconds);
    const stalledTables = member.sink?.tables().filter((table) => isStalled(table, stallSeconds));
    // A restart does not end an outage, and the back-off between restarts would delay the recovery from it. Nor does it
    // fix a table.
    const isLive = pathname === '/live';
    const ok = isLive ? stalled.length === 0 || waitingFor.length > 0 : stalled.length === 0 && !stalledTables?.length;
    return jsonReply(ok ? 200 : 503, {
      ok,
      stalled,
      stalledTables: stalledTables?.map(({ name }) => name),
      waitingFor,
    });
  };
}

function isStalled({ state, failingSinceMs = Date.now() }: TableStatus, stallSeconds: number): boolean {
  return state === 'stopped' || (state === 'waiting' && Date.now() - failingSinceMs >= 1000 * stallSeconds);
}

function readiness(member: WatchedMember): Reply {
  const waitingFor = member.waitingFor();
  const ok = waitingFor.length === 0;
  return jsonReply(ok ? 200 : 503, { ok, waitingFor });
}
