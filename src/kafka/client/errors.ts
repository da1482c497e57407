import { ERROR_CODES, UNEXPECTED } from './error-codes.ts';

export interface ErrorContext {
  readonly topic?: string;
  /** What the request does to the topic, by the name of its ACL. */
  readonly operation?: 'Read' | 'Write' | 'Create' | 'Describe' | 'DescribeConfigs';
  readonly transactionalId?: string;
  readonly broker?: string;
  /** Of the socket. */
  readonly code?: string;
  readonly cause?: unknown;
  /** Given where no wait will fix the error. */
  readonly wayOut?: string;
}

/** The `type` of an error that no broker sent: a connection failed, broke or timed out. */
export const NETWORK = 'NETWORK';

/** A failure of the cluster or of the way to it. Whatever else is thrown is a refusal for the operator, or a bug. */
export class KafkaError extends Error {
  override name = 'KafkaError';
  /** The protocol's name for the error code. */
  declare readonly type: string;
  declare readonly topic?: string;
  declare readonly operation?: ErrorContext['operation'];
  declare readonly transactionalId?: string;
  declare readonly broker?: string;
  declare readonly code?: string;
  declare readonly wayOut?: string;

  constructor(type: string, message: string, context: ErrorContext = {}) {
    super(message);
    Object.assign(this, context, { type });
  }
}

export function errorType(code: number): string {
  return ERROR_CODES.get(code)?.type ?? `ERROR_${code}`;
}

export function brokerError(code: number, context: ErrorContext = {}, detail?: string | null): KafkaError {
  const type = errorType(code);
  const place = context.topic === undefined ? '' : ` for topic ${context.topic}`;
  const { wayOut } = ERROR_CODES.get(code) ?? { wayOut: UNEXPECTED };
  const message = `the broker answered ${type}${place}${detail ? `: ${detail}` : ''}`;
  return new KafkaError(type, message, { wayOut, ...context });
}

export function check(code: number, context?: ErrorContext): void {
  if (code !== 0) throw brokerError(code, context);
}

export function hasType(error: unknown, ...types: string[]): error is KafkaError {
  return error instanceof KafkaError && types.includes(error.type);
}

/** @param place such as `shop.raw/3` */
export function notAnswered(place: string): KafkaError {
  return new KafkaError('NOT_ANSWERED', `the broker did not answer for ${place}`);
}
