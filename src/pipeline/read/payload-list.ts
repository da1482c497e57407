import type { Writer } from '../../formats/format.ts';
import { LETTER_N, OPEN_BRACE } from '../../json/bytes.ts';
import { forEachMember } from '../../json/members.ts';
import { FAILED, Scanner } from '../../json/scanner.ts';
import { type DataType, structField, structType } from '../../schema/types.ts';
import { typeHeaders } from '../../topology/event-type.ts';
import type { Plan } from '../../topology/plan.ts';
import { declaredSchema } from '../../topology/routes.ts';
import type { Quarantined } from '../outcomes.ts';
import type { SourceRecord } from '../records.ts';
import { CLOUD_EVENT_TYPE, contentModeOf } from './cloud-events.ts';
import { MemberPath } from './member-path.ts';
import type { RecordText } from './record-text.ts';
import { Editor, type Slice } from './splice.ts';

interface Member {
  readonly name: string;
  readonly keyStart: number;
  readonly start: number;
  readonly end: number;
}

const ANY_DEPTH = Number.POSITIVE_INFINITY;

/** `envelope.payload` as a list: moves the first payload that a record has, and that is not null, to the first path. */
export class PayloadList {
  /** The path of `envelope.otherPayloads` from which the last record's payload was moved, if it was. */
  movedFrom: readonly string[] | undefined = undefined;
  private readonly target: readonly string[];
  private readonly first: MemberPath;
  private readonly others: readonly (readonly string[])[];
  /** The empty path, where the list has `$`. */
  private readonly whole: readonly string[] | undefined;
  private readonly typeHeaders: readonly string[];
  private readonly readsCloudEvents: boolean;
  private readonly envelopeNames: ReadonlySet<string>;
  private readonly depth: number;
  private readonly scanner = new Scanner();
  private readonly removal = new Editor();
  private readonly insertion = new Editor();

  constructor({ envelope, limits }: Plan) {
    this.target = envelope.payload;
    this.first = new MemberPath(envelope.payload);
    this.others = envelope.otherPayloads.filter((path) => path.length > 0);
    this.whole = envelope.otherPayloads.find((path) => path.length === 0);
    this.typeHeaders = typeHeaders(envelope);
    this.readsCloudEvents = this.typeHeaders.includes(CLOUD_EVENT_TYPE);
    this.envelopeNames = new Set(declaredSchema(envelope, {}).fields.map(({ name }) => name));
    this.depth = limits.depth;
  }

  apply(text: RecordText, record: SourceRecord): Quarantined | undefined {
    this.movedFrom = undefined;
    const mode = this.readsCloudEvents ? contentModeOf(record) : undefined;
    const whole = mode === 'structured' ? undefined : this.whole;
    const isAllPayload = mode === 'binary' && whole !== undefined;
    const found = this.first.findFirst(this.scanner.reset(text.bytes, text.end), text.start);
    if (found !== FAILED && text.bytes[found] !== LETTER_N && !isAllPayload) return undefined;
    if (this.scanner.skipDocument(text.start, this.depth) === FAILED) {
      const tidied = text.tidy();
      if (tidied?.kind === 'quarantined') return tidied;
    }

    const scanner = this.scanner.reset(text.bytes, text.end);
    const moveWhole = () =>
      this.move(text, whole ?? [], scanner.text(text.start, text.end), this.envelopeOf(text, record));
    if (isAllPayload) return moveWhole();
    let hasNull = this.memberAt(text.start, this.target) !== undefined;
    for (const path of this.others) {
      const member = this.memberAt(text.start, path);
      hasNull ||= member !== undefined;
      if (member === undefined || text.bytes[member.start] === LETTER_N) continue;
      const payload = scanner.text(member.start, member.end);
      this.removal.begin(text);
      this.removal.removeMember(member.keyStart, member.end);
      return this.move(text, path, payload, this.removal.finish());
    }
    return whole === undefined || hasNull ? undefined : moveWhole();
  }

  /** Where the type is in a header, so is the envelope, and a field of the value is the payload's whatever its name. */
  private envelopeOf(text: RecordText, record: SourceRecord): Slice {
    const isInHeaders = this.typeHeaders.some((name) => record.header(name) !== undefined);
    const members = (isInHeaders ? [] : this.membersAt(text.start)).filter(({ name }) => this.envelopeNames.has(name));
    const bytes = Buffer.from(`{${members.map(({ keyStart, end }) => this.scanner.text(keyStart, end)).join(',')}}`);
    return { bytes, start: 0, end: bytes.length };
  }

  private move(text: RecordText, from: readonly string[], payload: string, envelope: Slice): undefined {
    const { scanner, insertion, target } = this;
    scanner.reset(envelope.bytes, envelope.end);
    insertion.begin(envelope);
    let objectStart = envelope.start;
    for (const [level, name] of target.entries()) {
      const member = this.memberAt(objectStart, [name]);
      if (member !== undefined && level < target.length - 1 && scanner.peek(member.start) === OPEN_BRACE) {
        objectStart = member.start;
        continue;
      }
      const value = target.slice(level + 1).reduceRight((inner, key) => `{${JSON.stringify(key)}:${inner}}`, payload);
      // Any other value that is in the way becomes the first of two equal keys, and is rescued.
      if (member !== undefined && scanner.peek(member.start) === LETTER_N)
        insertion.replace(member.start, member.end, value);
      else insertion.appendMembers(scanner.skipValue(objectStart, ANY_DEPTH) - 1, `${JSON.stringify(name)}:${value}`);
      break;
    }
    const { isLenient, writer } = text;
    const moved = insertion.finish();
    text.load(moved.bytes, moved.start, moved.end, writer && movedWriter(writer, from, target));
    text.isLenient = isLenient;
    this.movedFrom = from;
    return undefined;
  }

  private memberAt(objectStart: number, [name, ...rest]: readonly string[]): Member | undefined {
    const member = this.membersAt(objectStart).find((candidate) => candidate.name === name);
    return member === undefined || rest.length === 0 ? member : this.memberAt(member.start, rest);
  }

  /** Of equal keys, the last. */
  private membersAt(objectStart: number): Member[] {
    const { scanner } = this;
    if (scanner.peek(objectStart) !== OPEN_BRACE) return [];
    const members = new Map<string, Member>();
    forEachMember(scanner, objectStart, (keyStart, keyEnd, start) => {
      const end = scanner.skipValue(start, ANY_DEPTH);
      const name = scanner.string(keyStart, keyEnd);
      if (this.isWanted(name)) members.set(name, { name, keyStart, start, end });
      return end;
    });
    return [...members.values()];
  }

  /** A record may have millions of members, so only those that matter here are listed. */
  private isWanted(name: string): boolean {
    return (
      this.envelopeNames.has(name) || this.target.includes(name) || this.others.some((path) => path.includes(name))
    );
  }
}

/** The types that the writer declared move with the payload. */
function movedWriter({ name, type }: Writer, from: readonly string[], to: readonly string[]): Writer {
  const payload = from.reduce<DataType | undefined>(fieldType, type);
  return { name, type: payload === undefined ? type : withType(type, to, payload) };
}

function fieldType(type: DataType | undefined, name: string): DataType | undefined {
  return type?.kind === 'struct' ? type.fields.find((field) => field.name === name)?.type : undefined;
}

function withType(type: DataType | undefined, [name, ...rest]: readonly string[], placed: DataType): DataType {
  if (name === undefined) return placed;
  const others = type?.kind === 'struct' ? type.fields.filter((field) => field.name !== name) : [];
  return structType([...others, structField(name, withType(fieldType(type, name), rest, placed))]);
}
