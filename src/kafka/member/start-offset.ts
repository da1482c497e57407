import { OperatorError } from '../../pipeline/services.ts';
import type { Plan } from '../../topology/plan.ts';
import type { KafkaClient, TopicPartition } from '../client/client.ts';
import { KafkaError } from '../client/errors.ts';
import { committedOffsets, listOffsets } from '../client/offsets.ts';
import { partitionsOf } from '../client/topics.ts';
import type { Group } from './group.ts';

/** A broker that has lost the lead without knowing it may, for a moment, show a log that is too short. */
const PAST_END_PATIENCE_MS = 5000;

export interface Start {
  /** Undefined in a new group, or a new partition. */
  readonly committed: number | undefined;
  /** Past `committed` where retention has removed records. */
  readonly offset: number;
  readonly endOffset: number;
}

/** Finds where work on one partition goes on. */
export class StartOffset {
  private readonly client: KafkaClient;
  private readonly plan: Plan;
  private readonly group: Group;
  private readonly source: TopicPartition;
  private pastEndSinceMs: number | undefined;

  constructor(client: KafkaClient, plan: Plan, group: Group, source: TopicPartition) {
    this.client = client;
    this.plan = plan;
    this.group = group;
    this.source = source;
  }

  /** Only what is read after the fence is current. */
  async find(): Promise<Start> {
    const { client, plan, source } = this;
    let [committed] = await committedOffsets(client, plan.kafka.groupId, [source], { stable: true });
    if (committed === undefined && plan.source.start === 'latest') committed = await this.startAtLatest();
    const [[earliest], [endOffset]] = await Promise.all([
      listOffsets(client, [source], 'earliest'),
      listOffsets(client, [source], 'latest'),
    ]);
    if (committed !== undefined && committed > endOffset) throw this.pastEnd(committed, endOffset);
    this.pastEndSinceMs = undefined;
    return { committed, offset: Math.max(committed ?? 0, earliest), endOffset };
  }

  /**
   * `latest` is settled once for a whole topic, by the holder of its partition 0, and committed at once. So a restart
   * skips nothing, and a partition that is added later is read from its beginning.
   */
  private async startAtLatest(): Promise<number | undefined> {
    const { client, source } = this;
    const partitions = await partitionsOf(client, [source.topic]);
    const committed = await committedOffsets(client, this.plan.kafka.groupId, partitions, { stable: false });
    if (committed.some((offset) => offset !== undefined)) return committed[source.partition];
    if (source.partition !== 0)
      throw new KafkaError('OFFSET_NOT_AVAILABLE', 'the group has yet to note where it starts');
    const ends = await listOffsets(client, partitions, 'stable');
    await this.group.commit(partitions.map((partition, index) => ({ ...partition, offset: ends[index] })));
    return ends[0];
  }

  /** Going back would repeat records and going to the end would skip them, so the choice is the operator's. */
  private pastEnd(committed: number, endOffset: number): Error {
    const { topic, partition } = this.source;
    const message = `group ${this.plan.kafka.groupId} is at offset ${committed} of ${topic}, partition ${partition}, which ends at ${endOffset}`;
    this.pastEndSinceMs ??= Date.now();
    if (Date.now() - this.pastEndSinceMs < PAST_END_PATIENCE_MS) return new KafkaError('OFFSET_OUT_OF_RANGE', message);
    return new OperatorError(`${message}: the topic was made anew or cut short; reset the group's offsets`);
  }
}
