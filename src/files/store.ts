import { existsSync } from 'node:fs';
import type { DriftEvent } from '../drift/events.ts';
import { OperatorError, type Store } from '../pipeline/services.ts';
import type { Plan } from '../topology/plan.ts';
import { parseLine } from './folder/disk.ts';
import { readLines } from './folder/lines.ts';
import { topicFile } from './folder/names.ts';
import { appendLines, FileSchemaLog } from './folder/schema-log.ts';
import { locateTopic, readQuarantine } from './quarantine.ts';

/** A file run's folder, for the operator's commands. It takes no lock, and may be used beside a run. */
export function openFileStore(plan: Plan, dir: string): Store {
  const { topics } = plan;
  requireRunFolder(plan, dir);
  return {
    schemaLog: new FileSchemaLog(topicFile(dir, topics.schemaLog)),
    async announce(events) {
      appendLines(
        topicFile(dir, topics.drift),
        events.map((event) => JSON.stringify(event)),
      );
    },
    async *readDrift(options) {
      for await (const { bytes } of readLines(locateTopic(plan, dir, topics.drift), options)) {
        // Drift events are written outside the journal, so a kill can leave half of one.
        const event = parseLine(bytes);
        if (event !== undefined) yield event as DriftEvent;
      }
    },
    readQuarantine: (options) => readQuarantine(plan, dir, options),
    async *readTopic(topic, options) {
      for await (const { offset, bytes } of readLines(locateTopic(plan, dir, topic), options)) {
        yield { partition: 0, offset, key: null, value: bytes, headers: [] };
      }
    },
    async close() {},
  };
}

export function requireRunFolder(plan: Plan, dir: string): void {
  const { schemaLog, quarantine } = plan.topics;
  if ([schemaLog, quarantine].some((topic) => existsSync(topicFile(dir, topic)))) return;
  const cause = existsSync(dir) ? `has no ${schemaLog}.jsonl` : 'does not exist';
  throw new OperatorError(`the folder ${dir} ${cause}; give the --output folder of a run of ${plan.name}`);
}
