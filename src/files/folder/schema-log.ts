import { appendFileSync } from 'node:fs';
import type { SchemaLog } from '../../drift/log.ts';
import { LINE_FEED } from '../../json/bytes.ts';
import { readRange, sizeOf } from './disk.ts';

/** Needs no lock: each append is one write, and the order of the entries settles races, as it does on Kafka. */
export class FileSchemaLog implements SchemaLog {
  private readonly file: string;
  private position = 0;

  constructor(file: string) {
    this.file = file;
  }

  async append(entries: readonly string[]): Promise<void> {
    appendLines(this.file, entries);
  }

  async read(): Promise<string[]> {
    const size = sizeOf(this.file);
    if (size <= this.position) return [];
    const unread = readRange(this.file, this.position, size - this.position);
    const whole = unread.subarray(0, unread.lastIndexOf(LINE_FEED) + 1);
    this.position += whole.length;
    return whole
      .toString()
      .split('\n')
      .map((line) => line.trim())
      .filter((line) => line !== '');
  }
}

/** Starts on a new line where a killed writer left half of one. */
export function appendLines(file: string, lines: readonly string[]): void {
  if (lines.length === 0) return;
  const size = sizeOf(file);
  const isTorn = size > 0 && readRange(file, size - 1, 1)[0] !== LINE_FEED;
  appendFileSync(file, `${isTorn ? '\n' : ''}${lines.join('\n')}\n`);
}
