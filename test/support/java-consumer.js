// The outside judge of what was delivered: Kafka's Java consumer under read_committed, with CRCs checked.
import { createInterface } from 'node:readline';
import { spawnJava, succeeded } from './java.js';

const bytes = (base64) => (base64 === null ? null : Buffer.from(base64, 'base64'));

/**
 * Yields `{topic, partition, offset, timestampMs, key, value, headers: [[name, value]]}`, in order within a partition.
 * Keys and values are Buffers or null. A topic that does not exist has no records. Each call starts a JVM.
 * @param topics a list of names, or a RegExp
 * @param config more of the Java consumer's properties
 */
export async function* streamCommitted(brokers, topics, config = {}) {
  const pattern = topics instanceof RegExp ? topics.source : `^(\\Q${[topics].flat().join('\\E|\\Q')}\\E)$`;
  const settings = Object.entries(config).map(([name, value]) => `${name}=${value}`);
  const child = await spawnJava('Dump.java', [String(brokers), pattern, ...settings]);
  const outcome = succeeded(child).catch((error) => error);
  try {
    for await (const line of createInterface({ input: child.stdout })) {
      const record = JSON.parse(line);
      const headers = record.headers.map(([name, value]) => [name, bytes(value)]);
      yield { ...record, key: bytes(record.key), value: bytes(record.value), headers };
    }
    const error = await outcome;
    if (error) throw error;
  } finally {
    child.kill('SIGKILL');
  }
}

/** All of `streamCommitted`, as an array. */
export async function readCommitted(brokers, topics, config) {
  const records = [];
  for await (const record of streamCommitted(brokers, topics, config)) records.push(record);
  return records;
}

/** The last header of that name, as text. */
export function headerText(record, name) {
  return record.headers.findLast(([key]) => key === name)?.[1]?.toString();
}
