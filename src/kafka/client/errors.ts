import { errorCodes } from './kafkajs.ts';

export interface ErrorContext {
  readonly topic?: string;
  /** What the request does to the topic, by the name of its ACL. */
  readonly operation?: 'Read' | 'Write' | 'Create' | 'Describe' | 'DescribeConfigs';
  readonly transactionalId?: string;
  readonly broker?: string;
  /** Of the socket. */
  readonly code?: string;
  readonly cause?: unknown;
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

  constructor(type: string, message: string, context: ErrorContext = {}) {
    super(message);
    Object.assign(this, context, { type });
  }
}

const NEWER_CODES: Record<number, string> = {
  89: 'THROTTLING_QUOTA_EXCEEDED',
  90: 'PRODUCER_FENCED',
  105: 'TRANSACTIONAL_ID_NOT_FOUND',
};

export function errorType(code: number): string {
  return errorCodes.find((known) => known.code === code)?.type ?? NEWER_CODES[code] ?? `ERROR_${code}`;
}

export function brokerError(code: number, context: ErrorContext = {}, detail?: string | null): KafkaError {
  const type = errorType(code);
  const place = context.topic === undefined ? '' : ` for topic ${context.topic}`;
  return new KafkaError(type, `the broker answered ${type}${place}${detail ? `: ${detail}` : ''}`, context);
}

export function check(code: number, context?: ErrorContext): void {
  if (code !== 0) throw brokerError(code, context);
}

export function hasType(error: unknown, ...types: string[]): error is KafkaError {
  return error instanceof KafkaError && types.includes(error.type);
}

/** Errors that no wait will mend, besides those of security, each with the way out. */
export const LASTING_ERRORS: Readonly<Record<string, string>> = {
  INVALID_SESSION_TIMEOUT:
    "set kafka.sessionTimeoutMs between the broker's group.min.session.timeout.ms and group.max.session.timeout.ms",
  INVALID_TRANSACTION_TIMEOUT: "raise the broker's transaction.max.timeout.ms",
  INCONSISTENT_GROUP_PROTOCOL: 'another kind of consumer is in the group; set kafka.groupId to a name of its own',
  INVALID_GROUP_ID: 'set kafka.groupId to another name',
  GROUP_MAX_SIZE_REACHED: "run fewer members, or raise the broker's group.max.size",
  INVALID_TOPIC_EXCEPTION: 'use a name of letters, digits, dots, dashes and underscores',
  UNSUPPORTED_COMPRESSION_TYPE: 'set kafka.compression to another codec',
  UNSUPPORTED_VERSION: 'driftgate needs Kafka 2.5 or later',
};
