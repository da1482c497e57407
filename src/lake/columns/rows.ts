import { OPEN_BRACE, QUOTE } from '../../json/bytes.ts';
import { FAILED } from '../../json/scanner.ts';
import { type Column, OWN_COLUMNS } from '../../schema/columns.ts';
import { extendPath } from '../../schema/path.ts';
import { RESCUED_COLUMN } from '../../schema/types.ts';
import { ABSENT, type RecordWindow } from '../../transport/record-window.ts';
import type { FileSchema, Node } from '../parquet/schema.ts';
import { ENTRY_WORDS, FIRST, NODE, SECOND, type Tape } from '../parquet/tape.ts';
import { FieldsReader, valueReader } from './containers.ts';
import { Cursor, type ValueReader } from './cursor.ts';
import { mergeRescued, type Rescued, rescueWhole } from './rescue.ts';

const MICROS_PER_MS = 1000;
const ASCII_END = 0x80;
const KAFKA_COLUMNS = new Set(OWN_COLUMNS.map(({ name }) => name).filter((name) => name !== RESCUED_COLUMN));

/** Puts records on a tape as the rows of one layout, which has `OWN_COLUMNS`. */
export class RowBuilder {
  /** Rows with a value that had to be rescued here. */
  rescued = 0;
  readonly tape: Tape;
  private readonly cursor: Cursor;
  private readonly fields: FieldsReader;
  private readonly nodes;
  /** By a header's place in its record, the entries that it last had since the tape was cleared. */
  private readonly lastNames: (number | undefined)[] = [];
  private readonly lastValues: (number | undefined)[] = [];

  /** @param neverEmpty columns in which an empty string is rescued */
  constructor(schema: FileSchema, tape: Tape, neverEmpty: readonly Node[] = []) {
    this.tape = tape;
    this.cursor = new Cursor(tape);
    const readers = new Map<Column, ValueReader>();
    for (const [index, column] of schema.layout.entries()) {
      if (KAFKA_COLUMNS.has(column.name)) continue;
      const node = schema.root.children[index];
      const read = valueReader(column.type, node);
      readers.set(column, neverEmpty.includes(node) ? withoutEmptyString(read) : read);
    }
    this.fields = new FieldsReader(readers);
    this.nodes = ownNodes(schema);
    tape.clear();
  }

  /**
   * Gives the row's entry of the root.
   * @param json the value, where the record holds it in another form
   */
  add(record: RecordWindow, json?: Buffer): number {
    const { tape } = this;
    const row = tape.addGroup(0, 0);
    if (json !== undefined) this.addValue(row, json, 0, json.length);
    else if (record.valueStart !== ABSENT) this.addValue(row, record.bytes, record.valueStart, record.valueEnd);
    this.addKafkaColumns(row, record);
    tape.words[row + FIRST] = tape.length;
    return row;
  }

  private addValue(row: number, bytes: Buffer, start: number, end: number): void {
    const { tape, cursor } = this;
    const copy = tape.copy(bytes, start, end);
    const first = cursor.reset(tape.bytes, tape.usedBytes).skipSpace(copy);
    const last = cursor.peek(first) === OPEN_BRACE ? this.fields.read(cursor, first, row) : FAILED;
    if (last === FAILED || cursor.expectEnd(last) === FAILED) {
      tape.length = row + ENTRY_WORDS;
      this.rescue(row, [rescueWhole(bytes.subarray(start, end))]);
    } else if (cursor.leftovers.length > 0) {
      this.rescue(
        row,
        cursor.leftovers.map(({ path, start, end }) => [path.reduceRight(extendPath, ''), cursor.text(start, end)]),
      );
    }
  }

  private rescue(row: number, values: Rescued[]): void {
    const { tape, nodes } = this;
    const entry = findEntry(tape, nodes.rescued, row, tape.length);
    let earlier: string | undefined;
    if (entry !== undefined) {
      earlier = tape.bytes.toString('utf8', tape.words[entry + FIRST], tape.words[entry + SECOND]);
      tape.erase(entry, entry + ENTRY_WORDS);
    }
    tape.addText(nodes.rescued, row, mergeRescued(earlier, values));
    this.cursor.leftovers.length = 0;
    this.rescued++;
  }

  private addKafkaColumns(row: number, record: RecordWindow): void {
    const { tape, nodes } = this;
    const { bytes, timestampMs } = record;
    tape.addInteger(nodes.partition, row, record.partition);
    tape.addInteger(nodes.offset, row, record.offset);
    const micros = timestampMs * MICROS_PER_MS;
    if (micros > Number.MAX_SAFE_INTEGER) {
      if (micros < 2 ** 63) tape.addLong(nodes.timestamp, row, BigInt(timestampMs) * BigInt(MICROS_PER_MS));
    } else if (micros >= 0) tape.addInteger(nodes.timestamp, row, micros);
    if (record.keyStart !== ABSENT) tape.addBytes(nodes.key, row, bytes, record.keyStart, record.keyEnd);
    this.addHeaders(row, record);
  }

  /** Most rows have the last one's headers, and then point to the same bytes. That also spares the dictionary a look at them. */
  private addHeaders(row: number, record: RecordWindow): void {
    const { tape, nodes, lastNames, lastValues } = this;
    const { bytes } = record;
    if (row === 0) {
      lastNames.length = 0;
      lastValues.length = 0;
    }
    const headers = tape.addGroup(nodes.headers, row);
    for (let header = record.headerCursor(), index = 0; header.next(); index++) {
      const pair = tape.addGroup(nodes.header, tape.addGroup(nodes.headerList, headers));
      const { nameStart, nameEnd, valueStart, position } = header;
      const name = tape.length;
      if (!tape.addAgain(lastNames[index], nodes.headerName, pair, bytes, nameStart, nameEnd)) {
        // A name that is not UTF-8 would make the whole file unreadable.
        if (isAscii(bytes, nameStart, nameEnd)) tape.addBytes(nodes.headerName, pair, bytes, nameStart, nameEnd);
        else tape.addText(nodes.headerName, pair, bytes.toString('utf8', nameStart, nameEnd));
      }
      lastNames[index] = name;
      if (valueStart === ABSENT) continue;
      const value = tape.length;
      if (!tape.addAgain(lastValues[index], nodes.headerValue, pair, bytes, valueStart, position)) {
        tape.addBytes(nodes.headerValue, pair, bytes, valueStart, position);
      }
      lastValues[index] = value;
    }
  }
}

/** The first entry of a node, in a part of the tape. */
export function findEntry({ words }: Tape, node: number, from: number, to: number): number | undefined {
  for (let entry = from; entry < to; entry += ENTRY_WORDS) if (words[entry + NODE] === node) return entry;
  return undefined;
}

function ownNodes({ root }: FileSchema) {
  const child = (group: Node, name: string) => group.children.find(({ path }) => path.at(-1) === name) as Node;
  const headers = child(root, '_kafka_headers');
  const [headerList] = headers.children;
  const [header] = headerList.children;
  return {
    rescued: child(root, RESCUED_COLUMN).index,
    partition: child(root, '_kafka_partition').index,
    offset: child(root, '_kafka_offset').index,
    timestamp: child(root, '_kafka_timestamp').index,
    key: child(root, '_kafka_key').index,
    headers: headers.index,
    headerList: headerList.index,
    header: header.index,
    headerName: child(header, 'key').index,
    headerValue: child(header, 'value').index,
  };
}

function withoutEmptyString(read: ValueReader): ValueReader {
  return (cursor, start, parent) => {
    const isEmpty = cursor.peek(start) === QUOTE && cursor.peek(start + 1) === QUOTE;
    return isEmpty ? cursor.leave(start) : read(cursor, start, parent);
  };
}

function isAscii(bytes: Buffer, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if (bytes[at] >= ASCII_END) return false;
  return true;
}
