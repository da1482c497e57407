import { OPEN_BRACE, OPEN_BRACKET, QUOTE } from '../../json/bytes.ts';
import { forEachElement, forEachMember } from '../../json/members.ts';
import { FAILED, Scanner } from '../../json/scanner.ts';
import { formatPath } from '../../schema/path.ts';
import type { DecodeStep } from '../../topology/plan.ts';
import type { Failure } from '../failures.ts';
import { type Decoding, heldJson } from './encoded.ts';
import { Editor, type Slice } from './splice.ts';
import { DIALECTS, withoutWrappers } from './type-wrappers.ts';

/** One entry of `envelope.decode`. Its path passes through arrays. */
export class Decode {
  /** As an element's note has it. */
  readonly name: string;
  private readonly step: DecodeStep;
  private readonly pathText: string;
  private readonly scanner = new Scanner();
  private readonly stringEditor = new Editor();
  private readonly wrapperEditor = new Editor();

  constructor(step: DecodeStep) {
    this.step = step;
    this.pathText = formatPath(step.path) || '$';
    this.name = `decode ${this.pathText}${step.as === undefined ? '' : ` as ${step.as}`}`;
  }

  /** The text must be valid JSON. The result is good until the next call. */
  apply(text: Slice, maxDepth: number, decoding: Decoding): Slice | Failure {
    const decoded = this.decodeStrings(text, maxDepth, decoding);
    if (this.step.as === undefined || 'code' in decoded) return decoded;
    const { scanner, wrapperEditor } = this;
    const dialect = DIALECTS[this.step.as];
    wrapperEditor.begin(decoded);
    this.forEachValue(decoded, maxDepth, (start) => withoutWrappers(dialect, scanner, start, wrapperEditor));
    return wrapperEditor.finish();
  }

  private decodeStrings(text: Slice, maxDepth: number, decoding: Decoding): Slice | Failure {
    const { scanner, stringEditor } = this;
    let failed: Failure | undefined;
    let hasChanged = false;
    stringEditor.begin(text);
    this.forEachValue(text, maxDepth, (start, depth) => {
      const end = scanner.skipValue(start, depth);
      if (scanner.peek(start) !== QUOTE) return end;
      const json = heldJson(scanner.string(start, end), this.pathText, depth, decoding);
      if (json === undefined) return end;
      if ('code' in json) {
        failed = json;
        return FAILED;
      }
      stringEditor.replaceWithBytes(start, end, json);
      hasChanged = true;
      return end;
    });
    return failed ?? (hasChanged ? stringEditor.finish() : text);
  }

  /** `visit` is told how many more levels may nest there, and returns the value's end. */
  private forEachValue(text: Slice, maxDepth: number, visit: (start: number, depth: number) => number): void {
    const { path } = this.step;
    const scanner = this.scanner.reset(text.bytes, text.end);
    const follow = (start: number, level: number, depth: number): number => {
      const byte = scanner.peek(start);
      if (byte === OPEN_BRACKET) return forEachElement(scanner, start, (element) => follow(element, level, depth - 1));
      if (level === path.length) return visit(start, depth);
      if (byte !== OPEN_BRACE) return scanner.skipValue(start, depth);
      return forEachMember(scanner, start, (keyStart, keyEnd, value) =>
        scanner.string(keyStart, keyEnd) === path[level]
          ? follow(value, level + 1, depth - 1)
          : scanner.skipValue(value, depth),
      );
    };
    follow(scanner.skipSpace(text.start), 0, maxDepth);
  }
}
