import { existsSync } from 'node:fs';
import { Catalog } from '../../drift/catalog.ts';
import type { Plan } from '../../topology/plan.ts';
import { journalFile, readJournal } from './journal.ts';
import { topicFile } from './names.ts';
import { FileSchemaLog } from './schema-log.ts';

/**
 * The topics whose files in a folder are this topology's. The journal says so or, where the files were copied without
 * it, the schema log does. Any other file is the user's, and is never written or removed.
 */
export async function ownedTopics(plan: Plan, dir: string): Promise<Set<string>> {
  const journal = readJournal(journalFile(dir, plan.name));
  if (journal !== undefined) return new Set(journal.topics);
  const log = topicFile(dir, plan.topics.schemaLog);
  if (!existsSync(log)) return new Set();
  const { types } = await Catalog.read(new FileSchemaLog(log));
  if (types.size === 0) return new Set();
  return new Set([...Object.values(plan.topics), ...[...types.values()].map((type) => type.topic)]);
}
