// Runs consumer groups on one stream of events, strikes them with faults, and has the result judged.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { KafkaClient } from '../../dist/kafka/client/client.js';
import { committedOffsets } from '../../dist/kafka/client/offsets.js';
import { createTopics } from '../../dist/kafka/client/topics.js';
import { startCluster, uniqueName } from '../support/cluster.js';
import { judge, readSource } from './judge.js';
import { Members } from './members.js';
import { Traffic } from './traffic.js';
import { until } from './waiting.js';

const MEMBERS = 2;
const silent = { debug() {}, info() {}, warn() {}, error() {} };

/** A dead broker is noticed after 3 s, where the default is 9. */
export function startThreeBrokers() {
  const properties = { 'broker.session.timeout.ms': 3000, 'broker.heartbeat.interval.ms': 500 };
  return startCluster({ brokers: 3, properties });
}

export class Lab {
  source = uniqueName('faults-source');
  partitions = 6;
  clashes = 0;
  /** Seconds, by `what` and then by delivery. */
  recoveries = new Map();

  /**
   * @param settings `{brokers, cluster, seed, perSecond, sessionTimeoutMs, outageMs, split, partitions}`
   * @param groups each `{delivery, withoutFence}`, and perhaps an `orderRoute` and a `judge` of its own
   */
  constructor(settings, groups) {
    Object.assign(this, settings);
    this.folder = mkdtempSync(join(tmpdir(), 'driftgate-faults-'));
    const { source, brokers, sessionTimeoutMs, folder, split } = this;
    const shared = { source, brokers, sessionTimeoutMs, folder, split };
    this.groups = groups.map((group) => new Members({ ...shared, ...group, name: uniqueName('faults') }));
  }

  /** Gives a verdict for each group. `strike` is called once all are at work. */
  async run(strike) {
    this.client = await KafkaClient.connect({ brokers: this.brokers }, silent, 120_000);
    try {
      await createTopics(this.client, [{ topic: this.source, partitions: this.partitions }]);
      this.traffic = new Traffic(this.client, this.source, this.partitions, this.perSecond, this.split);
      await Promise.all(this.groups.flatMap((members) => Array.from({ length: MEMBERS }, () => members.start())));
      await Promise.all(this.groups.map((members) => this.caughtUp(members)));
      await strike();
      // A last acknowledged write to each partition puts every doubtful one behind it.
      await Promise.all(this.groups.map((members) => this.caughtUp(members)));
      await this.traffic.stop();
      await Promise.all(this.traffic.ends.map((_, at) => until('the last write', () => this.traffic.send(at, 1))));
      await Promise.all(this.groups.map((members) => this.#committed(members, this.traffic.ends)));
      await Promise.all(this.groups.flatMap((members) => members.running.map((member) => members.stop(member))));

      const source = await readSource(this.brokers, this.source);
      if (source.size < this.traffic.acknowledged) throw new Error('the cluster lost acknowledged source records');
      return await Promise.all(this.groups.map((members) => (members.judge ?? judge)(members, source)));
    } finally {
      for (const members of this.groups) members.killAll();
      await this.traffic?.stop();
      this.client.close();
      rmSync(this.folder, { recursive: true, force: true });
    }
  }

  check = () => {
    for (const members of this.groups) members.check();
  };

  /** Times how long from now the group takes to commit, in every partition, a record that was sent after now. */
  async recovery(what, members) {
    const startedAtMs = Date.now();
    await this.caughtUp(members);
    const times = this.recoveries.get(what) ?? {};
    times[members.delivery] = [...(times[members.delivery] ?? []), (Date.now() - startedAtMs) / 1000];
    this.recoveries.set(what, times);
  }

  async caughtUp(members) {
    const nowMs = Date.now();
    await until('events flow', () => this.traffic.ends.every(({ sentAtMs }) => sentAtMs > nowMs), this.check);
    await this.#committed(members, [...this.traffic.ends]);
  }

  pick(items) {
    this.seed = (this.seed * 48271) % 2147483647;
    return items[this.seed % items.length];
  }

  shuffled(items) {
    const left = [...items];
    return items.map(() => left.splice(this.pick([...left.keys()]), 1)[0]);
  }

  #committed(members, ends) {
    const { client } = this;
    const partitions = ends.map((_, partition) => ({ topic: this.source, partition }));
    const read = () => committedOffsets(client, members.name, partitions, { stable: false });
    const reached = async () =>
      (await client.retry('reading offsets', read)).every((at, index) => at >= ends[index].offset);
    return until(`${members.delivery} has caught up`, reached, this.check);
  }
}
