import type { SourceRecord } from '../records.ts';

/** The header from which a topology for CloudEvents takes its type. */
export const CLOUD_EVENT_TYPE = 'ce_type';

const STRUCTURED_CONTENT_TYPE = /^application\/cloudevents/i;

/**
 * The content mode, by the rule of CloudEvents' Kafka binding. In binary mode the value is the data, whatever fields it
 * has. In structured mode it is the envelope, and may come with the other mode's headers. Undefined where no header tells.
 */
export function contentModeOf(record: SourceRecord): 'binary' | 'structured' | undefined {
  if (STRUCTURED_CONTENT_TYPE.test(record.header('content-type') ?? '')) return 'structured';
  const hasAttributes = ['ce_specversion', CLOUD_EVENT_TYPE].every((name) => record.headerBytes(name) !== undefined);
  return hasAttributes ? 'binary' : undefined;
}
