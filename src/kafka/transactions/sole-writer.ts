import { OperatorError } from '../../pipeline/services.ts';
import type { KafkaClient } from '../client/client.ts';
import { hasType } from '../client/errors.ts';
import type { Outbox } from '../records/outbox.ts';
import type { TransactionalWriter } from './writer.ts';

/** The command that writes, as its messages name it. */
export interface Job {
  readonly command: string;
  /** What it writes to. */
  readonly outputs: string;
  /** What the operator can count on once another run has fenced this one. */
  readonly whenFenced: string;
}

/** The writer of a command whose runs all share one transactional id, so that only the one that fenced last can commit. */
export class SoleWriter {
  private readonly client: KafkaClient;
  private readonly writer: TransactionalWriter;
  private readonly job: Job;
  private state: 'new' | 'fenced' | 'mayBeOpen' = 'new';

  constructor(client: KafkaClient, writer: TransactionalWriter, job: Job) {
    this.client = client;
    this.writer = writer;
    this.job = job;
  }

  /** False at first, and again after a commit has failed. */
  get hasFenced(): boolean {
    return this.state === 'fenced';
  }

  /** Shuts out any other run, and ends what an earlier one left open. */
  async fence(): Promise<void> {
    await this.writer.fence();
    this.state = 'fenced';
  }

  /** After a failure it is not known whether the commit was made. Throws an OperatorError where another run has fenced. */
  async commit(outbox: Outbox): Promise<void> {
    try {
      await this.writer.commit(outbox);
    } catch (error) {
      // Fencing in return would have two runs shut each other out for ever.
      if (hasType(error, 'PRODUCER_FENCED', 'INVALID_PRODUCER_EPOCH')) {
        const { command, whenFenced } = this.job;
        const message = `another ${command} has taken over, or this one stalled for too long: ${whenFenced}`;
        throw new OperatorError(message, { cause: error });
      }
      this.state = 'mayBeOpen';
      throw error;
    }
  }

  /** Leaves no transaction open or half marked, since either holds up readers. */
  async close(): Promise<void> {
    try {
      await (this.state === 'mayBeOpen' ? this.fence() : this.writer.finish());
    } catch (error) {
      const wayOut = `if readers of ${this.job.outputs} are held up, run ${this.job.command} again`;
      this.client.logger.warn({}, `could not complete the last transaction (${(error as Error).message}); ${wayOut}`);
    }
  }
}
