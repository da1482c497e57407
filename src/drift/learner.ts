import { LETTER_N, OPEN_BRACE, OPEN_BRACKET, QUOTE } from '../json/bytes.ts';
import { forEachElement, forEachMember } from '../json/members.ts';
import type { JsonOptions } from '../json/options.ts';
import { NON_FINITE } from '../json/scalars.ts';
import type { Scanner } from '../json/scanner.ts';
import { familyOf, isEmpty, shallowType } from '../json/shallow-type.ts';
import { confirmWriterType } from '../json/writer-type.ts';
import { extendPath, type Path } from '../schema/path.ts';
import { ANY_MAP, type DataType, DOUBLE, isNested, RESCUED_COLUMN, STRING } from '../schema/types.ts';
import { widen } from '../schema/widen.ts';
import { Draft } from './draft.ts';
import type { EventType } from './event-type.ts';
import { hintedType } from './hints.ts';
import { isKeyedByIds } from './id-keys.ts';
import type { SchemaNode } from './node.ts';
import type { Occurrences } from './occurrences.ts';
import type { DriftPolicy } from './policy.ts';
import type { Room } from './room.ts';
import { descendants, findNode, pathOf } from './tree.ts';
import { writerTypeAt } from './writer-types.ts';

/** A longer key is taken for data. Each edit in the schema log spells out its whole path, so that is bounded too. */
const MAX_NAME_LENGTH = 255;
const MAX_PATH_LENGTH = 1000;
const ANY_DEPTH = Number.POSITIVE_INFINITY;

export interface LearnerSettings {
  readonly policy: DriftPolicy;
  readonly payload: Path;
  optionsAt(node: SchemaNode): JsonOptions;
  /** Set where `envelope.decode` may put JSON in the place of what a writer declared a string. */
  readonly decodesStrings?: boolean;
  readonly fieldsPerType: number;
  readonly room: Room;
  readonly occurrences: Occurrences;
  /** Whether the topic's schema forbids a field to become another kind. */
  isSchemaFixed(): boolean;
  /** Is told of each new field for which the type has no room. */
  onFull(struct: SchemaNode): void;
}

/** Drafts the changes that values call for, by the rules in `docs/evolution.md`. The text must be valid JSON. */
export class Learner {
  readonly draft: Draft;
  /** Whether the record at hand may have had a bare NaN or Infinity, which reaches the learner in quotes. */
  isLenient = false;
  /** Of the record at hand, where its writer declared one. */
  writerType: DataType | undefined = undefined;
  private readonly eventType: EventType;
  private readonly settings: LearnerSettings;
  private readonly root: SchemaNode;
  private readonly scanner: Scanner;
  private heldLearner: Learner | undefined;

  constructor(eventType: EventType, settings: LearnerSettings, scanner: Scanner, root = eventType.root) {
    this.draft = new Draft(settings.room);
    this.eventType = eventType;
    this.settings = settings;
    this.scanner = scanner;
    this.root = root;
  }

  /** The changes that have to wait for approval. */
  get heldDraft(): Draft | undefined {
    return this.heldLearner?.draft;
  }

  /**
   * Considers a member that its struct lacks. `admitted` sets `newFields` and `minOccurrences` aside, as for the fields
   * inside one that has passed them.
   */
  learnField(struct: SchemaNode, name: string, start: number, admitted: boolean): number {
    const known = struct.fields.get(name);
    if (known !== undefined) return this.learnValue(known, start);
    if (!this.mayAdd(struct, name, start, admitted)) return this.skip(start);
    return this.learnValue(this.draft.addField(struct, name), start);
  }

  /** Considers a value at a known place. Returns the value's end. */
  learnValue(node: SchemaNode, start: number): number {
    if (node.kind === 'void') this.applyHint(node);
    const byte = this.scanner.peek(start);
    const written = this.writtenType(node, start);
    if (written !== undefined && (byte === LETTER_N || isEmpty(this.scanner, start))) {
      this.learnWritten(node, written, start);
    }
    if (byte === LETTER_N) return this.skip(start);
    const seen = written ?? this.typeOfValue(node, start);
    if (seen !== undefined && !node.declared) this.retype(node, seen, start);

    const { element } = node;
    if (byte === OPEN_BRACE && node.kind === 'struct') return this.learnMembers(node, start);
    if (byte === OPEN_BRACE && node.kind === 'map' && element !== undefined) {
      return forEachMember(this.scanner, start, (_keyStart, _keyEnd, value) => this.learnValue(element, value));
    }
    if (byte === OPEN_BRACKET && node.kind === 'array' && element !== undefined) {
      return forEachElement(this.scanner, start, (value) => this.learnValue(element, value));
    }
    return this.skip(start);
  }

  private writtenType(node: SchemaNode, start: number): DataType | undefined {
    const type = this.writerType && writerTypeAt(this.writerType, node);
    const written = type && confirmWriterType(type, this.scanner, start, this.settings.optionsAt(node));
    // A place that is a STRUCT or a MAP already stays so.
    return written && familyOf(written) === 'object' && familyOf(node) === 'object' ? node.definition.type : written;
  }

  /** Gives a place with no type all that its writer declared there, for which a null or an empty value shows nothing. */
  private learnWritten(node: SchemaNode, type: DataType, start: number): void {
    if (node.kind === 'void') this.applyHint(node);
    const { blocked } = this.eventType;
    if (node.kind !== 'void' || blocked.has(node.path)) return;
    if (type.kind === 'string' && this.settings.decodesStrings) return;
    this.retype(node, type, start);
    if (node.definition.type !== type) return;
    if (type.kind === 'array') this.learnWritten(node.element as SchemaNode, type.element, start);
    if (type.kind === 'map') this.learnWritten(node.element as SchemaNode, type.value, start);
    for (const field of type.kind === 'struct' ? type.fields : []) {
      if (blocked.has(extendPath(node.path, field.name)) || !this.mayAdd(node, field.name, start, true)) continue;
      this.learnWritten(this.draft.addField(node, field.name), field.type, start);
    }
  }

  private learnMembers(struct: SchemaNode, start: number): number {
    const { policy } = this.settings;
    // A type's first payload sets its schema under any policy, but `minOccurrences` still holds for its fields.
    const admitted = !this.isPayload(struct) || policy.newFields !== 'merge';
    return forEachMember(this.scanner, start, (keyStart, keyEnd, valueStart) =>
      this.learnField(struct, this.scanner.string(keyStart, keyEnd), valueStart, admitted),
    );
  }

  private mayAdd(struct: SchemaNode, name: string, start: number, admitted: boolean): boolean {
    const { policy, payload, occurrences } = this.settings;
    const isTooLong = name.length > MAX_NAME_LENGTH || struct.path.length + name.length > MAX_PATH_LENGTH;
    if (isTooLong || (struct === this.root && name === RESCUED_COLUMN)) return false;
    const isHinted =
      policy.hints.length > 0 && hintedType(policy.hints, [...pathOf(struct), name], payload) !== undefined;
    const isWelcome = admitted || isHinted;
    if (!isWelcome && policy.newFields !== 'merge' && policy.newFields !== 'review') return false;
    if (!this.hasRoomIn(struct) || this.draft.isFull) return false;
    if (this.isHolding) return true;
    const path = extendPath(struct.path, name);
    const isCounted = !isWelcome && policy.minOccurrences > 1;
    if (isCounted && occurrences.see(this.eventType.name, path) < policy.minOccurrences) return false;
    const mustWait = this.eventType.blocked.has(path) || (!isWelcome && policy.newFields === 'review');
    if (!mustWait) return true;
    this.hold(struct, (learner, held) => held.kind === 'struct' && learner.learnField(held, name, start, true));
    return false;
  }

  private hasRoomIn(node: SchemaNode): boolean {
    const { fieldsPerType, room, onFull } = this.settings;
    const hasRoom = this.root.fieldCount < fieldsPerType && !room.isFull;
    if (!hasRoom) onFull(node);
    return hasRoom;
  }

  private retype(node: SchemaNode, seen: DataType, start: number): void {
    const known = node.definition.type;
    const type = this.isPayload(node)
      ? this.payloadType(known, seen, start)
      : (widen(known, seen) ?? (this.mayBecomeString(node) ? STRING : known));
    if (type === known || this.draft.isFull) return;
    const nestsFurther = node.isElement && (type.kind === 'array' || type.kind === 'map');
    if (nestsFurther && !this.hasRoomIn(node)) return;
    if (!this.isHolding && this.eventType.blocked.has(node.path)) {
      this.hold(node, (learner, held) => learner.learnValue(held, start));
    } else {
      this.draft.define(node, type);
    }
  }

  /** One stray `"payload":"n/a"` must not turn every later payload into a string, nor one stray `[1]` rescue them all. */
  private payloadType(known: DataType, seen: DataType, start: number): DataType {
    if (known.kind === 'void') return isNested(seen) ? seen : known;
    const isFirstObject = known.kind === 'array' && seen.kind === 'struct' && !isEmpty(this.scanner, start);
    if (!isFirstObject || this.settings.isSchemaFixed()) return known;
    return isKeyedByIds(this.scanner, start) ? ANY_MAP : seen;
  }

  /** A hinted type is declared, and must not go with the struct around it. */
  private mayBecomeString(node: SchemaNode): boolean {
    if (this.settings.policy.conflicts !== 'string' || node.kind === 'string') return false;
    return ![...descendants(node)].some(({ declared }) => declared);
  }

  /** Undefined for `[]` and `{}` where there is no type yet. Of an array or an object, only the kind. */
  private typeOfValue(node: SchemaNode, start: number): DataType | undefined {
    const { scanner } = this;
    if (node.kind === 'void' && isEmpty(scanner, start)) return undefined;
    const seen = shallowType(scanner, start, this.settings.optionsAt(node));
    const mayBeBare = this.isLenient && seen.kind === 'string' && scanner.peek(start) === QUOTE;
    if (mayBeBare && NON_FINITE.has(scanner.string(start, scanner.skipString(start)))) return DOUBLE;
    if (seen.kind !== 'struct') return seen;
    return node.kind === 'map' || (node.kind === 'void' && isKeyedByIds(scanner, start)) ? ANY_MAP : seen;
  }

  private applyHint(node: SchemaNode): void {
    const { policy, payload } = this.settings;
    const type = policy.hints.length === 0 ? undefined : hintedType(policy.hints, pathOf(node), payload);
    if (type !== undefined && type.kind !== 'void') this.draft.declare(node, type);
  }

  /** Learns at the same place in the schema as it would be with everything approved. */
  private hold(node: SchemaNode, learn: (learner: Learner, held: SchemaNode) => unknown): void {
    // That schema is copied from this one, which must be the log's. The next pass over the batch comes back here.
    if (this.draft.size > 0 || this.eventType.version === 0) return;
    this.heldLearner ??= new Learner(this.eventType, this.settings, this.scanner, this.eventType.heldRoot);
    this.heldLearner.isLenient = this.isLenient;
    this.heldLearner.writerType = this.writerType;
    const held = findNode(this.heldLearner.root, pathOf(node));
    if (held !== undefined) learn(this.heldLearner, held);
  }

  private get isHolding(): boolean {
    return this.root !== this.eventType.root;
  }

  private isPayload(node: SchemaNode): boolean {
    return node === findNode(this.root, this.settings.payload);
  }

  private skip(start: number): number {
    return this.scanner.skipValue(start, ANY_DEPTH);
  }
}
