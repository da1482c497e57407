import { randomUUID } from 'node:crypto';
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { basename, join, relative } from 'node:path';
import type { Plan } from '../../topology/plan.ts';
import { PRIVATE_FOLDER } from './names.ts';

export function oversizeFolder(plan: Plan, dir: string): string {
  return join(dir, PRIVATE_FOLDER, `${plan.name}.oversize`);
}

/** Streams a record that is too long to hold into a file of its own. Gives its path from the output folder. */
export async function storeOversize(plan: Plan, dir: string, pieces: AsyncIterable<Buffer>): Promise<string> {
  const file = join(oversizeFolder(plan, dir), `${randomUUID()}.txt`);
  await mkdir(oversizeFolder(plan, dir), { recursive: true });
  try {
    await writeFile(file, pieces);
  } catch (error) {
    await rm(file, { force: true });
    throw error;
  }
  return relative(dir, file);
}

/** Only the last part of the name counts, so that an edited quarantine line cannot point elsewhere. */
export function oversizeFile(plan: Plan, dir: string, valueFile: string): string {
  return join(oversizeFolder(plan, dir), basename(valueFile));
}
