import { LETTER_N, OPEN_BRACE, OPEN_BRACKET } from '../../json/bytes.ts';
import { FAILED, Scanner } from '../../json/scanner.ts';
import { startsWithPath } from '../../schema/path.ts';
import { typePaths, typeSources } from '../../topology/event-type.ts';
import type { Plan } from '../../topology/plan.ts';
import type { Failure } from '../failures.ts';
import { MemberPath } from '../read/member-path.ts';
import type { Slice } from '../read/splice.ts';
import type { SourceRecord } from '../records.ts';
import { MAX_TYPE_LENGTH, missingType } from './missing-type.ts';
import { QuickType } from './quick-type.ts';
import { Spellings } from './spellings.ts';
import { TypeExpression } from './type-expression.ts';

/** A place where the type may be. */
interface Place {
  readonly header: string | undefined;
  readonly member: MemberPath | undefined;
  readonly quick: QuickType | undefined;
}

/** Reads a record's event type. A number or a boolean counts as its text. */
export class TypeFinder {
  readonly looksInPayload: boolean;
  private readonly plan: Plan;
  private readonly expression: TypeExpression | undefined;
  private readonly scanner = new Scanner();
  private readonly places: readonly Place[];
  private readonly constant: string | undefined;
  private readonly spellings = new Spellings();

  constructor(plan: Plan) {
    const { envelope } = plan;
    const { type, payload } = envelope;
    this.plan = plan;
    this.expression = 'expr' in type ? new TypeExpression(plan, type.expr) : undefined;
    this.looksInPayload =
      payload.length > 0 && ('expr' in type || typePaths(envelope).some((path) => startsWithPath(path, payload)));
    this.constant = 'constant' in type ? type.constant : undefined;
    this.places = typeSources(envelope).map((source) => ({
      header: 'header' in source ? source.header : undefined,
      member: 'path' in source ? new MemberPath(source.path) : undefined,
      quick: 'path' in source ? QuickType.of(source.path) : undefined,
    }));
  }

  /** Undefined where there is none, and where the text is malformed before it. */
  find(record: SourceRecord, text: Slice): string | undefined {
    const type = this.constant ?? this.expression?.evaluate(text) ?? this.findInPlaces(record, text);
    return type === undefined || type === '' || type.length > MAX_TYPE_LENGTH ? undefined : type;
  }

  missing(text: Slice): Failure {
    return missingType(this.plan, text, this.expression?.problem);
  }

  private findInPlaces(record: SourceRecord, text: Slice): string | undefined {
    const scanner = this.scanner.reset(text.bytes, text.end);
    for (let index = 0; index < this.places.length; index++) {
      const { header, member, quick } = this.places[index];
      const inHeader = header === undefined ? undefined : record.header(header);
      if (inHeader !== undefined) return inHeader;
      const plain = quick?.find(text, record.bytes, this.spellings, scanner);
      if (plain !== undefined) return plain;
      const start = member === undefined ? FAILED : member.findFirst(scanner, text.start);
      if (start === FAILED) continue;
      const byte = scanner.peek(start);
      if (byte === LETTER_N || byte === OPEN_BRACE || byte === OPEN_BRACKET) continue;
      const end = scanner.skipValue(start, 0);
      return end === FAILED ? undefined : this.spellings.textOf(scanner, start, end);
    }
    return undefined;
  }
}
