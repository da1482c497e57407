import { join } from 'node:path';
import { OperatorError } from '../../pipeline/services.ts';

/** The folder, inside an output folder, for what is not a topic: the journal, locks and oversize records. */
export const PRIVATE_FOLDER = '.driftgate';

const TOPIC_NAME = /^[A-Za-z0-9._-]{1,249}$/;
/** Windows takes these for devices, even with an extension. */
const DEVICE_NAME = /^(?:con|prn|aux|nul|com\d|lpt\d)$/i;
const EXTENSION = '.jsonl';

/** Topics also come from the schema log and the journal, which anyone can edit, so each is checked here. */
export function topicFile(dir: string, topic: string): string {
  if (!TOPIC_NAME.test(topic))
    throw new OperatorError(`${JSON.stringify(topic)} is not a topic name, so it has no file in ${dir}`);
  return join(dir, topic + EXTENSION);
}

export function topicOfFile(name: string): string | undefined {
  return name.endsWith(EXTENSION) ? name.slice(0, -EXTENSION.length) : undefined;
}

export function isDeviceName(topic: string): boolean {
  return DEVICE_NAME.test(topic);
}
