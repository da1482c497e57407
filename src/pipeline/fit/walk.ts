import type { SchemaNode } from '../../drift/node.ts';
import {
  CLOSE_BRACE,
  CLOSE_BRACKET,
  COMMA,
  LETTER_F,
  LETTER_N,
  LETTER_T,
  OPEN_BRACE,
  OPEN_BRACKET,
  QUOTE,
} from '../../json/bytes.ts';
import { FAILED, Scanner } from '../../json/scanner.ts';
import { familyOf, shallowType } from '../../json/shallow-type.ts';
import { extendPath } from '../../schema/path.ts';
import { MAX_FINDINGS, MAX_NOTED_CHARACTERS } from '../failures.ts';
import type { Slice } from '../read/splice.ts';
import { AS_IT_IS, type Fitter } from './convert.ts';
import type { Finding } from './findings.ts';

/** `read`: the text is one valid JSON object, and `findings` lists what in it does not fit as it is. */
export type Verdict = 'read' | 'malformed' | 'duplicate_key' | 'overflow';

/** Numbers the objects that any walker reads, so that a field can tell whether it stood in this one already. */
const objects = { count: 0 };

/** Checks a record's syntax and types in one pass, guided by its schema. For a record that fits, it allocates nothing. */
export class Walker {
  readonly scanner = new Scanner();
  findings: Finding[] = [];
  readonly maxDepth: number;
  private fitter!: Fitter;
  private stoppedBy: Verdict = 'malformed';
  private keyStart = 0;
  private notedCharacters = 0;

  constructor(maxDepth: number) {
    this.maxDepth = maxDepth;
  }

  /** The text must start with `{`. */
  walk(text: Slice, root: SchemaNode, fitter: Fitter): Verdict {
    if (this.findings.length > 0) this.findings = [];
    this.fitter = fitter;
    this.stoppedBy = 'malformed';
    this.notedCharacters = 0;
    this.scanner.reset(text.bytes, text.end);
    const end = this.struct(root, text.start, this.maxDepth);
    return end === text.end ? 'read' : this.stoppedBy;
  }

  private value(node: SchemaNode, start: number, depth: number): number {
    const { scanner } = this;
    let end: number;
    switch (scanner.peek(start)) {
      case QUOTE:
        end = scanner.skipString(start);
        if (node.kind === 'string' && !scanner.escaped) return end;
        break;
      case OPEN_BRACE:
        if (node.kind === 'struct') return this.struct(node, start, depth);
        if (node.kind === 'map') return this.map(node, start, depth);
        end = scanner.skipValue(start, depth);
        break;
      case OPEN_BRACKET:
        if (node.kind === 'array') return this.array(node, start, depth);
        end = scanner.skipValue(start, depth);
        break;
      case LETTER_N:
        end = scanner.skipLiteral(start);
        return node.required || this.fitter.notesNulls ? this.foundNull(node, start, end) : end;
      case LETTER_T:
      case LETTER_F:
        end = scanner.skipLiteral(start);
        if (node.kind === 'boolean') return end;
        break;
      default:
        end = scanner.skipNumber(start);
    }
    if (end === FAILED || this.fitter.plainlyFits(node, scanner, start, end)) return end;
    return this.convert(node, start, end, depth);
  }

  private struct(node: SchemaNode, start: number, depth: number): number {
    if (depth <= 0) return FAILED;
    const { scanner } = this;
    const { view, end } = scanner;
    const object = ++objects.count;
    let previous: SchemaNode | undefined;
    let requiredSeen = 0;
    let position = scanner.skipSpace(start + 1);
    let hasMore = scanner.peek(position) !== CLOSE_BRACE;
    while (hasMore) {
      const keyStart = position;
      this.keyStart = keyStart;
      // Producers keep their order of keys, so the field that came next last time is tried first.
      let field = previous === undefined ? node.firstField : previous.nextField;
      if (field?.key.matches(view, keyStart, end)) {
        position = scanner.skipSpace(keyStart + field.key.length);
      } else {
        const keyEnd = scanner.skipKey(keyStart);
        position = keyEnd === FAILED ? FAILED : scanner.skipColon(keyEnd);
        if (position === FAILED) return FAILED;
        const name = scanner.string(keyStart, keyEnd);
        field = node.fields.get(name);
        if (field === undefined) position = this.foundUnknown(node, name, object, position, depth);
        else if (previous === undefined) node.firstField = field;
        else previous.nextField = field;
      }
      if (field !== undefined) {
        if (field.seenInObject === object) return this.stop('duplicate_key');
        field.seenInObject = object;
        if (field.required) requiredSeen++;
        previous = field;
        position = this.value(field, position, depth - 1);
      }
      if (position === FAILED) return FAILED;
      position = scanner.skipSpace(position);
      hasMore = scanner.peek(position) === COMMA;
      if (hasMore) position = scanner.skipSpace(position + 1);
    }
    if (scanner.peek(position) !== CLOSE_BRACE) return FAILED;
    if (requiredSeen < node.requiredFields || this.fitter.fillsNulls) return this.findAbsent(node, object, position);
    return position + 1;
  }

  private array(node: SchemaNode, start: number, depth: number): number {
    if (depth <= 0) return FAILED;
    const { scanner } = this;
    const element = node.element as SchemaNode;
    let position = scanner.skipSpace(start + 1);
    if (scanner.peek(position) === CLOSE_BRACKET) return position + 1;
    for (let index = 0; ; index++) {
      node.cursor = index;
      position = this.value(element, position, depth - 1);
      if (position === FAILED) return FAILED;
      position = scanner.skipSpace(position);
      const byte = scanner.peek(position);
      if (byte !== COMMA) return byte === CLOSE_BRACKET ? position + 1 : FAILED;
      position = scanner.skipSpace(position + 1);
    }
  }

  private map(node: SchemaNode, start: number, depth: number): number {
    if (depth <= 0) return FAILED;
    const { scanner } = this;
    const element = node.element as SchemaNode;
    let position = scanner.skipSpace(start + 1);
    if (scanner.peek(position) === CLOSE_BRACE) return position + 1;
    const keys = new Set<string>();
    for (;;) {
      const keyEnd = scanner.skipKey(position);
      const valueStart = keyEnd === FAILED ? FAILED : scanner.skipColon(keyEnd);
      if (valueStart === FAILED) return FAILED;
      const key = scanner.string(position, keyEnd);
      if (keys.has(key)) return this.stop('duplicate_key');
      keys.add(key);
      node.cursor = key;
      position = this.value(element, valueStart, depth - 1);
      if (position === FAILED) return FAILED;
      position = scanner.skipSpace(position);
      const byte = scanner.peek(position);
      if (byte !== COMMA) return byte === CLOSE_BRACE ? position + 1 : FAILED;
      position = scanner.skipSpace(position + 1);
    }
  }

  private convert(node: SchemaNode, start: number, end: number, depth: number): number {
    if (node.kind === 'array' && this.fitter.convertsConflicts) return this.arrayOfOne(node, start, end, depth);
    const fit = this.fitter.convert(node, this.scanner, start, end);
    if (fit === AS_IT_IS) return end;
    if (fit?.exact) return this.found({ kind: 'respelled', node, start, end, text: fit.text }, end);
    const { keyStart } = this;
    const path = this.pathTo(node);
    if (fit === undefined) return this.found({ kind: 'misfit', node, path, keyStart, start, end }, end);
    return this.found({ kind: 'rounded', node, path, keyStart, start, end, text: fit.text }, end);
  }

  /** Puts brackets around a single value, unless it is of another kind than the elements: then it is rescued whole. */
  private arrayOfOne(node: SchemaNode, start: number, end: number, depth: number): number {
    const { findings, keyStart } = this;
    const element = node.element as SchemaNode;
    const before = findings.length;
    node.cursor = 0;
    this.found({ kind: 'respelled', node, start, end: start, text: '[' }, start);
    if (depth > 0 && this.value(element, start, depth - 1) === FAILED) return FAILED;
    const last = findings[findings.length - 1];
    const mayBeLearned =
      element.kind === 'void' ||
      (!element.declared && familyOf(element) === familyOf(shallowType(this.scanner, start)));
    const isMisfit = last.kind === 'misfit' && last.start === start && !mayBeLearned;
    if (depth > 0 && !isMisfit) return this.found({ kind: 'respelled', node, start: end, end, text: ']' }, end);
    findings.length = before;
    return this.found({ kind: 'misfit', node, path: this.pathTo(node), keyStart, start, end }, end);
  }

  private foundNull(node: SchemaNode, start: number, end: number): number {
    if (end === FAILED) return FAILED;
    if (node.required) return this.found({ kind: 'missing', path: this.pathTo(node) }, end);
    const { fitter, keyStart } = this;
    if (fitter.omitsNulls && !node.isElement) return this.found({ kind: 'omitted', keyStart, end }, end);
    if (!fitter.rescuesNullElements || !node.isElement) return end;
    return this.found({ kind: 'misfit', node, path: this.pathTo(node), keyStart, start, end }, end);
  }

  private foundUnknown(struct: SchemaNode, name: string, object: number, start: number, depth: number): number {
    const { keyStart } = this;
    const end = this.scanner.skipValue(start, depth - 1);
    if (end === FAILED) return FAILED;
    const path = extendPath(this.pathTo(struct), name);
    return this.found({ kind: 'unknown', struct, name, object, path, keyStart, start, end }, end);
  }

  private findAbsent(struct: SchemaNode, object: number, brace: number): number {
    const members: string[] = [];
    for (const field of struct.fields.values()) {
      if (field.seenInObject === object) continue;
      if (field.required) return this.found({ kind: 'missing', path: this.pathTo(field) }, brace + 1);
      members.push(`${JSON.stringify(field.name)}:null`);
    }
    if (members.length === 0) return brace + 1;
    const filled = members.join(',');
    this.notedCharacters += filled.length;
    return this.found({ kind: 'filled', brace, members: filled }, brace + 1);
  }

  private pathTo(node: SchemaNode): string {
    const path = pathInRecord(node);
    this.notedCharacters += path.length;
    return path;
  }

  /** Returns `next`, unless the record has too much to note. */
  private found(finding: Finding, next: number): number {
    this.findings.push(finding);
    const overflows = this.findings.length > MAX_FINDINGS || this.notedCharacters > MAX_NOTED_CHARACTERS;
    return overflows ? this.stop('overflow') : next;
  }

  private stop(verdict: Verdict): number {
    this.stoppedBy = verdict;
    return FAILED;
  }
}

/** The node's path, with the indexes and keys that are being read in place of `[]` and `*`. */
function pathInRecord(node: SchemaNode): string {
  const { parent } = node;
  if (parent === undefined) return '';
  const above = pathInRecord(parent);
  if (parent.kind !== 'struct') return extendPath(above, parent.cursor);
  return above === parent.path ? node.path : extendPath(above, node.name);
}
