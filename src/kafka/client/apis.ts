// The requests that driftgate sends, and the choice of a version that the broker has too (KIP-35).

interface ApiSpec {
  readonly key: number;
  /** The versions that driftgate can write. */
  readonly min: number;
  readonly max: number;
  /** From this version on, lengths are varints and structures end in tagged fields (KIP-482). */
  readonly flexibleFrom?: number;
}

/** In each of these versions the answer begins with a throttle time, but for Produce's, which ends with it. */
const SPECS = {
  produce: { key: 0, min: 3, max: 8 },
  fetch: { key: 1, min: 4, max: 13, flexibleFrom: 12 },
  listOffsets: { key: 2, min: 2, max: 3 },
  metadata: { key: 3, min: 4, max: 10, flexibleFrom: 9 },
  offsetCommit: { key: 8, min: 3, max: 7 },
  offsetFetch: { key: 9, min: 3, max: 7, flexibleFrom: 6 },
  findCoordinator: { key: 10, min: 1, max: 2 },
  joinGroup: { key: 11, min: 2, max: 5 },
  heartbeat: { key: 12, min: 1, max: 3 },
  leaveGroup: { key: 13, min: 1, max: 2 },
  syncGroup: { key: 14, min: 1, max: 3 },
  describeGroups: { key: 15, min: 1, max: 2 },
  createTopics: { key: 19, min: 2, max: 4 },
  initProducerId: { key: 22, min: 0, max: 1 },
  offsetForLeaderEpoch: { key: 23, min: 2, max: 3 },
  addPartitionsToTxn: { key: 24, min: 0, max: 1 },
  addOffsetsToTxn: { key: 25, min: 0, max: 1 },
  endTxn: { key: 26, min: 0, max: 1 },
  txnOffsetCommit: { key: 28, min: 0, max: 3, flexibleFrom: 3 },
  describeConfigs: { key: 32, min: 1, max: 2 },
  incrementalAlterConfigs: { key: 44, min: 0, max: 0 },
  describeProducers: { key: 61, min: 0, max: 0, flexibleFrom: 0 },
  describeTransactions: { key: 65, min: 0, max: 0, flexibleFrom: 0 },
} satisfies Record<string, ApiSpec>;

export type Api = keyof typeof SPECS;

export const APIS: Readonly<Record<Api, ApiSpec>> = SPECS;

/** What a broker offers, by the key of the request. */
export type ApiVersions = Record<number, { readonly minVersion: number; readonly maxVersion: number }>;

/** A request, where only some of driftgate's versions of it will do. */
export interface Wanted {
  readonly api: Api;
  readonly minVersion?: number;
  readonly maxVersion?: number;
}

function rangeOf({ api, minVersion = APIS[api].min, maxVersion = APIS[api].max }: Wanted) {
  return { minVersion, maxVersion };
}

/** The newest version that both sides have. */
export function chooseVersion(offered: ApiVersions, wanted: Wanted): number | undefined {
  const [ours, theirs] = [rangeOf(wanted), offered[APIS[wanted.api].key]];
  if (theirs === undefined) return undefined;
  const version = Math.min(ours.maxVersion, theirs.maxVersion);
  return version >= Math.max(ours.minVersion, theirs.minVersion) ? version : undefined;
}

/** As the protocol's documents write it. */
export function titleOf(api: Api): string {
  return api[0].toUpperCase() + api.slice(1);
}

/** Such as `has Produce 0 to 2, and driftgate needs 3 to 8`. */
export function describeMismatch(offered: ApiVersions, wanted: Wanted): string {
  const span = ({ minVersion, maxVersion }: ApiVersions[number]) =>
    minVersion === maxVersion ? `version ${minVersion}` : `versions ${minVersion} to ${maxVersion}`;
  const theirs = offered[APIS[wanted.api].key];
  if (theirs === undefined) return `lacks the request ${titleOf(wanted.api)}`;
  return `has ${span(theirs)} of the request ${titleOf(wanted.api)}, and driftgate needs ${span(rangeOf(wanted))}`;
}

export function keepNewest(newest: ApiVersions, offered: ApiVersions): void {
  for (const key of Object.keys(offered).map(Number)) {
    if (offered[key].maxVersion > (newest[key]?.maxVersion ?? -1)) newest[key] = offered[key];
  }
}
