import { existsSync } from 'node:fs';
import { Catalog } from '../drift/catalog.ts';
import type { DriftEvent } from '../drift/events.ts';
import { type Logger, OperatorError } from '../pipeline/services.ts';
import type { Plan } from '../topology/plan.ts';
import type { Transport } from '../transport/transport.ts';
import { planForFiles } from './file-plan.ts';
import { parseLine } from './folder/disk.ts';
import { readLines } from './folder/lines.ts';
import { topicFile } from './folder/names.ts';
import { requireSchemaLog } from './folder/ownership.ts';
import { folderServices } from './folder/services.ts';
import { locateTopic, readQuarantine } from './quarantine.ts';
import { sampleLines, sampleQuarantine } from './sample.ts';
import { valueOfLine } from './sink.ts';

/** A file run's folder. Only a replay locks it: a run may be writing to it, or start it anew, while it is read. */
export function openFileTransport(topology: Plan, dir: string, logger: Logger): Transport {
  const plan = planForFiles(topology);
  const { topics } = plan;
  requireRunFolder(plan, dir);
  const { schemaLog, announce } = folderServices(plan, dir, logger);
  return {
    plan,
    schemaLog,
    announce,
    async readCatalog() {
      requireRunFolder(plan, dir);
      return Catalog.read(folderServices(plan, dir, logger).schemaLog);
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
        yield { partition: 0, offset, key: null, value: valueOfLine(bytes), headers: [] };
      }
    },
    sampleTopic: (topic, limit, visit) => sampleLines(locateTopic(plan, dir, topic), limit, visit),
    sampleQuarantine: (limit, visit) => sampleQuarantine(plan, dir, limit, visit),
    services: async () => folderServices(plan, dir, logger),
    checkStart: async () => requireSchemaLog(plan, dir),
    withWaiting: async (request, use) => (await import('./replay.ts')).withWaiting(plan, dir, logger, request, use),
    scanner: async () => (await import('./scanner.ts')).folderScanner(plan, dir),
    close() {},
  };
}

function requireRunFolder(plan: Plan, dir: string): void {
  const { schemaLog, quarantine } = plan.topics;
  if ([schemaLog, quarantine].some((topic) => existsSync(topicFile(dir, topic)))) return;
  const cause = existsSync(dir) ? `has no ${schemaLog}.jsonl` : 'does not exist';
  throw new OperatorError(`the folder ${dir} ${cause}; give the --output folder of a run of ${plan.name}`);
}
