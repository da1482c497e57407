import type { Writer } from '../../formats/format.ts';
import { LETTER_N } from '../../json/bytes.ts';
import { toStrictJson } from '../../json/lenient.ts';
import type { JsonOptions } from '../../json/options.ts';
import { FAILED, Scanner } from '../../json/scanner.ts';
import { startsWithPath } from '../../schema/path.ts';
import type { DecodeStep, Limits, Plan } from '../../topology/plan.ts';
import { type Failure, failure } from '../failures.ts';
import { ConnectJson } from './connect-json.ts';
import { Decode } from './decode.ts';
import { type Decoding, heldJson } from './encoded.ts';
import { RuleSet } from './redact/rules.ts';
import type { Slice } from './splice.ts';
import { Split, type SplitSpace } from './split.ts';

/** The keys of a topology that say how a value holds its records. */
export interface ReadSettings {
  readonly format: Plan['source']['format'];
  readonly decode: readonly DecodeStep[];
  readonly split?: readonly string[];
  readonly options: JsonOptions;
  readonly redact?: Plan['redact'];
  readonly limits: Pick<Limits, 'recordBytes' | 'depth' | 'rowsPerRecord'>;
}

export function readSettings({ source, envelope, redact, limits }: Plan): ReadSettings {
  return {
    format: source.format,
    decode: envelope.decode,
    split: envelope.split,
    options: envelope.options,
    redact,
    limits,
  };
}

/** The steps that come before the split. */
interface ValueSteps {
  readonly connect: ConnectJson | undefined;
  readonly decode: readonly Decode[];
  /** Those that the value had been through when it came. */
  readonly done: readonly string[];
}

const CONNECT_STEP = 'connect-json';

/** `whole`: the value is one record. `malformed`: it is not JSON, which the later stages explain. */
type Opened = 'whole' | 'split' | 'tombstone' | 'malformed' | Failure;

/** The stages between a value's JSON and its records: `connect-json`, `decode` and `split`. `decode` needs `loadUnzip`. */
export class Unwrapping {
  /** After `open`: the value as it now is, and the types that its wrapper gave. */
  text: Slice = { bytes: Buffer.alloc(0), start: 0, end: 0 };
  writer: Writer | undefined = undefined;
  readonly split: Split | undefined;
  private readonly settings: ReadSettings;
  private readonly allValueSteps: ValueSteps;
  /** For the value at hand. */
  private valueSteps: ValueSteps;
  /** Those inside the elements wait until after the split, so that a broken string costs only its own record. */
  private readonly elementSteps: readonly Decode[];
  private readonly decoding: Decoding;
  private readonly scanner = new Scanner();

  constructor(settings: ReadSettings, splitSpace?: SplitSpace) {
    const { format, decode, split, options, redact, limits } = settings;
    const isInElement = ({ path }: DecodeStep) => split && path.length > split.length && startsWithPath(path, split);
    this.settings = settings;
    this.allValueSteps = {
      connect: format === 'connect-json' ? new ConnectJson() : undefined,
      decode: decode.filter((step) => !isInElement(step)).map((step) => new Decode(step)),
      done: [],
    };
    this.valueSteps = this.allValueSteps;
    this.elementSteps = decode.filter(isInElement).map((step) => new Decode(step));
    this.split = split && new Split(split, limits.rowsPerRecord, splitSpace);
    this.decoding = { options, bytesLeft: 0, isLenient: false, rules: redact && RuleSet.of(redact.rules) };
  }

  /** Whether the value took Spark's lenient options to read. */
  get isLenient(): boolean {
    return this.decoding.isLenient;
  }

  /** After `open`: the names of the steps that the value's elements have been through. */
  get stepsDone(): readonly string[] {
    const { done, connect, decode } = this.valueSteps;
    return [...done, ...(connect === undefined ? [] : [CONNECT_STEP]), ...decode.map(({ name }) => name)];
  }

  /**
   * `checksElements` may be false for a caller that checks each record itself, and opens the value again if one is not
   * JSON. For an element from the quarantine, `stepsDone` is what that gave when it was split off.
   */
  open(value: Slice, checksElements = true, stepsDone?: readonly string[]): Opened {
    const { options, limits, decode } = this.settings;
    this.valueSteps = stepsDone === undefined ? this.allValueSteps : stepsLeft(this.allValueSteps, stepsDone);
    this.decoding.isLenient = false;
    this.decoding.bytesLeft = limits.recordBytes;
    const opened = this.openStrict(value, checksElements);
    if (opened !== 'malformed') return opened;

    const { bytes, start, end } = value;
    const strict = toStrictJson(bytes, start, end, options);
    this.decoding.isLenient = true;
    const again = strict === undefined ? opened : this.openStrict({ bytes: strict, start: 0, end: strict.length });
    if (again !== 'malformed' || decode[0]?.path.length !== 0) return again;

    // Base64 may stand as the whole value, with no quotes around it.
    this.decoding.isLenient = false;
    const held = heldJson(bytes.toString('latin1', start, end), '$', limits.depth, this.decoding);
    if (held === undefined || 'code' in held) return held ?? 'malformed';
    return this.openStrict({ bytes: held, start: 0, end: held.length });
  }

  /** Takes the whole value, or the record of one element. The result is good until the next call. */
  finish(record: Slice): Slice | Failure {
    return this.elementSteps.length === 0 ? record : this.decode(this.elementSteps, record);
  }

  private openStrict(value: Slice, checksElements = true): Opened {
    const { depth, rowsPerRecord } = this.settings.limits;
    const { connect, decode } = this.valueSteps;
    const onlySplits = connect === undefined && this.settings.decode.length === 0;
    if (!onlySplits && this.scanner.reset(value.bytes, value.end).skipDocument(value.start, depth) === FAILED)
      return 'malformed';

    const unwrapped = connect?.unwrap(value);
    if (unwrapped !== undefined && 'code' in unwrapped) return unwrapped;
    this.writer = unwrapped?.writer;
    if (unwrapped?.payload.bytes[unwrapped.payload.start] === LETTER_N) return 'tombstone';
    const decoded = this.decode(decode, unwrapped?.payload ?? value);
    if ('code' in decoded) return decoded;
    this.text = decoded;

    const found = this.split?.find(decoded, depth, onlySplits && checksElements) ?? 'whole';
    if (found !== 'too_many') return found;
    const message = `envelope.split makes more than limits.rowsPerRecord (${rowsPerRecord}) records of the value`;
    return failure('too_many_rows', message, { stage: 'decode' });
  }

  private decode(steps: readonly Decode[], value: Slice): Slice | Failure {
    const { depth, recordBytes } = this.settings.limits;
    let text = value;
    for (const step of steps) {
      const decoded = step.apply(text, depth, this.decoding);
      if ('code' in decoded) return decoded;
      if (decoded.end - decoded.start > recordBytes)
        return failure('too_large', `once decoded, the value has more than limits.recordBytes (${recordBytes})`);
      text = decoded;
    }
    return text;
  }
}

/** A step that is listed twice, for JSON that was quoted twice, has to have been done twice. */
function stepsLeft({ connect, decode }: ValueSteps, done: readonly string[]): ValueSteps {
  const left = [...decode];
  for (const name of done) {
    const index = left.findIndex((step) => step.name === name);
    if (index >= 0) left.splice(index, 1);
  }
  return { connect: done.includes(CONNECT_STEP) ? undefined : connect, decode: left, done };
}
