import { Timestamp, type Value } from '../../json/values.ts';
import { EvaluationError } from '../errors.ts';

const DEFAULT_ROWS_PER_RECORD = 100_000;
const ELEMENTS_PER_ROW = 10;
/** About what one array element takes in memory. */
const CHARACTERS_PER_ELEMENT = 32;

/** What expressions share while one record is evaluated: the time, and a bound on what they may build. */
export class Runtime {
  readonly rowsPerRecord: number;
  private readonly clock: () => number;
  private readonly elementsPerRecord: number;
  private elements = 0;
  private time: Timestamp | undefined;

  constructor(rowsPerRecord = DEFAULT_ROWS_PER_RECORD, clock: () => number = Date.now) {
    this.rowsPerRecord = rowsPerRecord;
    this.clock = clock;
    this.elementsPerRecord = ELEMENTS_PER_ROW * Math.max(rowsPerRecord, DEFAULT_ROWS_PER_RECORD);
  }

  beginRecord(): void {
    this.elements = 0;
    this.time = undefined;
  }

  /** The same throughout a record. */
  now(): Timestamp {
    this.time ??= new Timestamp(BigInt(Math.floor(this.clock())) * 1000n);
    return this.time;
  }

  /** Called before building an array whose size the record's own size does not bound. */
  reserveElements(count: number): void {
    this.elements += Math.max(count, 0);
    if (this.elements <= this.elementsPerRecord) return;
    const characters = this.elementsPerRecord * CHARACTERS_PER_ELEMENT;
    throw new EvaluationError(
      `the steps build more than ${this.elementsPerRecord} array elements or ${characters} characters from one record; raise limits.rowsPerRecord to allow more`,
      true,
    );
  }

  reserveCharacters(count: number): void {
    this.reserveElements(Math.floor(count / CHARACTERS_PER_ELEMENT));
  }

  /** For a value that is used many times. It is shared in memory, but written out in full each time. */
  reserveValue(value: Value | undefined, times = 1): void {
    if (typeof value === 'string' || value instanceof Uint8Array) this.reserveCharacters(value.length * times);
    const members = membersOf(value);
    if (members === undefined) return;
    this.reserveElements(members.length * times);
    for (const member of members) this.reserveValue(member, times);
  }
}

function membersOf(value: Value | undefined): readonly (Value | undefined)[] | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  if (Array.isArray(value)) return value;
  if (value instanceof Map) return [...value.keys(), ...value.values()];
  return Object.getPrototypeOf(value) === Object.prototype ? Object.values(value) : undefined;
}
