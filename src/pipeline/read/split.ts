import { skipBrackets } from '../../json/brackets.ts';
import { CLOSE_BRACE, CLOSE_BRACKET, COLON, COMMA, OPEN_BRACE, OPEN_BRACKET } from '../../json/bytes.ts';
import { KeyPattern } from '../../json/key-pattern.ts';
import { FAILED, Scanner } from '../../json/scanner.ts';
import { Scratch, type Slice } from './splice.ts';

/** An array on the path. Its place is where its element goes. */
interface Place {
  /** The array that it lies in, and the extent of that one's element. For the outermost, the whole value. */
  readonly outer: Extent;
  readonly start: number;
  end: number;
}

interface Extent {
  readonly place: Place | undefined;
  readonly start: number;
  end: number;
}

export type RecordBuffer = Slice & Pick<Scratch, 'clear' | 'copy'>;

/** Memory in which a value is split faster. */
export interface SplitSpace {
  readonly record: RecordBuffer;
  readonly ending: RecordBuffer;
  /** Copies a value in, in place of the last. Undefined where there is no room for it. */
  hold(value: Slice): Slice | undefined;
  /** As `skipBrackets`, for an object of the value held. */
  skipBraces(start: number, end: number): number;
}

/** Makes one record of each element of the arrays on a path. It holds places, and the text of one record at a time. */
export class Split {
  /** Arrays on the path that have no element. */
  emptyArrays = 0;
  private elements: Extent[] = [];
  private readonly names: readonly string[];
  private readonly keys: readonly KeyPattern[];
  private readonly maxElements: number;
  private readonly scanner = new Scanner();
  private readonly whole: Slice = { bytes: Buffer.alloc(0), start: 0, end: 0 };
  private readonly scratches = { record: new Scratch(), ending: new Scratch() };
  private readonly space: SplitSpace | undefined;
  /** The space, where it holds the value at hand. */
  private holder: SplitSpace | undefined = undefined;
  /** The array whose surroundings `record` and `ending` hold, and where in `record` the part before it ends. */
  private framed: Place | undefined = undefined;
  private beginningEnd = 0;
  private checksElements = true;

  constructor(path: readonly string[], maxElements: number, space?: SplitSpace) {
    this.space = space;
    this.names = path;
    this.keys = path.map(KeyPattern.of);
    this.maxElements = maxElements;
  }

  get count(): number {
    return this.elements.length;
  }

  /** The length of all the records together. */
  get totalBytes(): number {
    let total = 0;
    for (const element of this.elements) {
      total += element.end - element.start;
      for (let { place } = element; place !== undefined; place = place.outer.place) {
        total += place.outer.end - place.outer.start - (place.end - place.start);
      }
    }
    return total;
  }

  /**
   * Checks the text's syntax, and notes its elements. `whole`: there is no array on the path. Without `checksElements`,
   * only the brackets of an element are looked at: then the split is right if every record turns out to be JSON.
   */
  find(text: Slice, depth: number, checksElements: boolean): 'split' | 'whole' | 'malformed' | 'too_many' {
    this.checksElements = checksElements;
    const held = checksElements ? undefined : this.space?.hold(text);
    this.holder = held && this.space;
    const { bytes, start, end } = held ?? text;
    const scanner = this.scanner.reset(bytes, end);
    const value: Extent = { place: undefined, start: scanner.skipSpace(start), end };
    this.elements = [];
    this.emptyArrays = 0;
    this.framed = undefined;
    const valueEnd = this.value(value, value.start, 0, depth);
    if (this.isFull) return 'too_many';
    if (valueEnd === FAILED || scanner.expectEnd(valueEnd) === FAILED) return 'malformed';
    return this.count + this.emptyArrays === 0 ? 'whole' : 'split';
  }

  /** The record of one element. It is good until the next call. */
  recordAt(index: number): Slice {
    const { whole } = this;
    const { record, ending } = this.holder ?? this.scratches;
    const { bytes } = this.scanner;
    const element = this.elements[index];
    if (element.place !== this.framed) this.frame(element.place as Place);
    if (this.beginningEnd === record.start) {
      whole.bytes = bytes;
      whole.start = element.start;
      whole.end = element.end;
      return whole;
    }
    record.end = this.beginningEnd;
    record.copy(bytes, element.start, element.end);
    record.copy(ending.bytes, ending.start, ending.end);
    return record;
  }

  private get isFull(): boolean {
    return this.count + this.emptyArrays > this.maxElements;
  }

  private frame(innermost: Place): void {
    const { record, ending } = this.holder ?? this.scratches;
    record.clear();
    ending.clear();
    this.copySurroundings(innermost);
    this.framed = innermost;
    this.beginningEnd = record.end;
  }

  private copySurroundings({ outer, start, end }: Place): void {
    const { record, ending } = this.holder ?? this.scratches;
    ending.copy(this.scanner.bytes, end, outer.end);
    if (outer.place !== undefined) this.copySurroundings(outer.place);
    record.copy(this.scanner.bytes, outer.start, start);
  }

  /** `level` names of the path lead to the value. Returns its end. */
  private value(outer: Extent, start: number, level: number, depth: number): number {
    const byte = depth > 0 ? this.scanner.peek(start) : FAILED;
    if (byte === OPEN_BRACKET) return this.array({ outer, start, end: start }, level, depth);
    if (byte === OPEN_BRACE && level < this.names.length) return this.object(outer, start, level, depth);
    const isElement = byte === OPEN_BRACE && outer.place !== undefined;
    if (!isElement || this.checksElements) return this.scanner.skipValue(start, depth);
    return this.holder?.skipBraces(start, this.scanner.end) ?? skipBrackets(this.scanner, start);
  }

  private array(place: Place, level: number, depth: number): number {
    const { scanner } = this;
    let position = scanner.skipSpace(place.start + 1);
    let hasMore = scanner.peek(position) !== CLOSE_BRACKET;
    if (!hasMore) this.emptyArrays++;
    while (hasMore) {
      const element: Extent = { place, start: position, end: position };
      const before = this.count + this.emptyArrays;
      element.end = this.value(element, position, level, depth - 1);
      if (this.count + this.emptyArrays === before) this.elements.push(element);
      if (element.end === FAILED || this.isFull) return FAILED;
      position = scanner.skipSpace(element.end);
      hasMore = scanner.peek(position) === COMMA;
      if (hasMore) position = scanner.skipSpace(position + 1);
    }
    place.end = position + 1;
    return scanner.peek(position) === CLOSE_BRACKET ? place.end : FAILED;
  }

  private object(outer: Extent, start: number, level: number, depth: number): number {
    const { scanner, count, emptyArrays } = this;
    let position = scanner.skipSpace(start + 1);
    let hasMore = scanner.peek(position) !== CLOSE_BRACE;
    while (hasMore) {
      const keyEnd = scanner.skipKey(position);
      const valueStart = keyEnd === FAILED ? FAILED : scanner.skipColon(keyEnd);
      if (valueStart === FAILED) return FAILED;
      if (this.isOnPath(position, keyEnd, level)) {
        // Of equal keys the last counts, as everywhere. The fit stage rescues the others.
        if (this.count > count) this.elements.length = count;
        this.emptyArrays = emptyArrays;
        position = this.value(outer, valueStart, level + 1, depth - 1);
      } else {
        position = scanner.skipValue(valueStart, depth - 1);
      }
      if (position === FAILED) return FAILED;
      position = scanner.skipSpace(position);
      hasMore = scanner.peek(position) === COMMA;
      if (hasMore) position = scanner.skipSpace(position + 1);
    }
    return scanner.peek(position) === CLOSE_BRACE ? position + 1 : FAILED;
  }

  /** Takes the key that the scanner has just passed. Only one that is spelled in an unusual way is made into a string. */
  private isOnPath(keyStart: number, keyEnd: number, level: number): boolean {
    const { scanner } = this;
    const name = this.names[level];
    if (scanner.escaped || scanner.peek(keyEnd) !== COLON || name === '')
      return scanner.string(keyStart, keyEnd) === name;
    return this.keys[level].matches(scanner.view, keyStart, scanner.end);
  }
}
