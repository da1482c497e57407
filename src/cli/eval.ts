import { MalformedJsonError } from '../json/document.ts';
import { fromJson } from '../json/from-json.ts';
import { SchemaInference } from '../json/infer.ts';
import { type JsonOptions, OptionError, type RawOptions, resolveOptions } from '../json/options.ts';
import type { Row } from '../json/values.ts';
import { compileRowWriter } from '../json/write.ts';
import { OperatorError } from '../pipeline/services.ts';
import { SchemaError } from '../schema/errors.ts';
import { formatSchema } from '../schema/format.ts';
import { parseSchema } from '../schema/parse.ts';
import { type StructType, structType } from '../schema/types.ts';
import { CompileError, EvaluationError } from '../sql/errors.ts';
import { compileSteps } from '../sql/standalone.ts';
import type { CompiledSteps, Step } from '../sql/steps.ts';
import type { Context } from './context.ts';
import { describeOrigin } from './describe.ts';
import { type ExitCode, FAILURE, SUCCESS, UsageError, WRONG_USAGE } from './errors.ts';
import { openFileEvents, type RawEvent } from './events.ts';
import { splitPair } from './flags.ts';
import { counted, displayWidth, printable, printableJson } from './terminal/text.ts';

interface EvalFlags {
  readonly schema?: string;
  readonly where?: string;
  readonly types?: boolean;
  readonly input?: string[];
  readonly encoding?: string;
  readonly count?: number;
  readonly option?: readonly string[];
  readonly mode?: string;
}

interface ReadOptions {
  /** Undefined where none is named: then what is malformed is reported, and the rest goes on. */
  readonly mode: JsonOptions['mode'] | undefined;
  readonly corruptColumn: string;
  /** The user's options, under FAILFAST and under PERMISSIVE. */
  readonly strict: RawOptions;
  readonly permissive: RawOptions;
}

interface Input {
  readonly schema: StructType;
  readonly options: ReadOptions;
  /** Undefined where nothing is piped in, and the expressions are tried on one empty record. */
  readonly events?: AsyncIterable<RawEvent> | Iterable<RawEvent>;
}

const NO_FIELDS = structType([]);

export async function evaluate(context: Context, expressions: string[], flags: EvalFlags): Promise<ExitCode> {
  const input = await openEvalInput(context, flags);
  const steps: Step[] = [...(flags.where === undefined ? [] : [{ where: flags.where }]), { select: expressions }];
  let compiled: CompiledSteps;
  try {
    compiled = compileSteps(input.schema, steps);
  } catch (error) {
    if (!(error instanceof CompileError)) throw error;
    reportMistake(context, error, input);
    return WRONG_USAGE;
  }
  if (!flags.types) return printRows(context, compiled, input);
  context.out.data(formatSchema(compiled.schema));
  return SUCCESS;
}

async function openEvalInput(context: Context, flags: EvalFlags): Promise<Input> {
  const options = readOptions(flags);
  const declared = flags.schema === undefined ? undefined : readSchema(flags.schema, options.strict);
  const hasNoInput = flags.input === undefined && context.stdin.isTTY;
  if (hasNoInput || (declared !== undefined && flags.types)) return { schema: declared ?? NO_FIELDS, options };
  const events = take(await openFileEvents(context, flags.input ?? [], flags), flags.count);
  if (declared !== undefined) return { schema: declared, options, events };

  // Any record may widen a type, so all are held until the last has been seen.
  const held: RawEvent[] = [];
  const inference = new SchemaInference({
    ...options.strict,
    mode: options.mode === 'PERMISSIVE' ? 'PERMISSIVE' : 'DROPMALFORMED',
  });
  for await (const event of events) {
    const value = event.value && Buffer.from(event.value);
    held.push({ ...event, value });
    inference.add(value);
  }
  return { schema: inference.schema(), options, events: held.length > 0 ? held : undefined };
}

function readOptions({ option = [], mode }: EvalFlags): ReadOptions {
  const pairs = option.map((pair) => splitPair(pair, '--option'));
  const isMode = ([name]: readonly string[]) => name.toLowerCase() === 'mode';
  const named = mode ?? pairs.findLast(isMode)?.[1];
  const others = Object.fromEntries(pairs.filter((pair) => !isMode(pair)));
  try {
    const resolved = resolveOptions({ ...others, mode: named });
    return {
      mode: named === undefined ? undefined : resolved.mode,
      corruptColumn: resolved.columnNameOfCorruptRecord,
      strict: { ...others, mode: 'FAILFAST' },
      permissive: others,
    };
  } catch (error) {
    if (!(error instanceof OptionError)) throw error;
    throw new UsageError(error.option === 'mode' ? `--${error.message}` : `--option: ${error.message}`);
  }
}

function readSchema(text: string, options: RawOptions): StructType {
  try {
    const schema = parseSchema(text);
    if (schema.kind !== 'struct') throw new SchemaError('list columns, as in "id BIGINT, name STRING"');
    // A schema that from_json refuses is refused now, and not at the first record.
    fromJson(null, schema, options);
    return schema;
  } catch (error) {
    throw error instanceof SchemaError ? new UsageError(`--schema: ${error.message}`) : error;
  }
}

async function* take(events: AsyncIterable<RawEvent>, count = Number.POSITIVE_INFINITY): AsyncGenerator<RawEvent> {
  let taken = 0;
  for await (const event of events) {
    yield event;
    if (++taken >= count) return;
  }
}

function reportMistake({ err }: Context, { message, expression, start, end }: CompileError, input: Input): void {
  err.line(`${err.style.red('error:')} ${printable(message)}`);
  if (expression !== undefined && start !== undefined) {
    const width = (text: string) => displayWidth(printable(text));
    const carets = '^'.repeat(Math.max(1, width(expression.slice(start, end))));
    err.line(`  ${printable(expression)}`);
    err.line(`  ${' '.repeat(width(expression.slice(0, start)))}${err.style.red(carets)}`);
  }
  if (input.schema.fields.length === 0 && message.startsWith('unknown column')) {
    err.line('the input has no columns: pipe in JSON objects, or give --input or --schema');
  }
}

/** A record that fails is named on stderr, and the rest go on unless the mode is FAILFAST. */
async function printRows(context: Context, compiled: CompiledSteps, input: Input): Promise<ExitCode> {
  const { events, options } = input;
  const { out, err } = context;
  const write = compileRowWriter(compiled.schema, 'fill');
  const removedByStep: number[] = [];
  let dropped = 0;
  const attempt = (read: () => Row | undefined): string | undefined => {
    try {
      const record = read();
      if (record === undefined) dropped++;
      else for (const row of compiled.run(record, removedByStep)) out.line(printableJson(write(row)));
      return undefined;
    } catch (error) {
      if (error instanceof EvaluationError || error instanceof MalformedJsonError) return error.message;
      throw error;
    }
  };

  const problem = events === undefined ? attempt(() => ({})) : undefined;
  if (problem !== undefined) throw new OperatorError(problem);
  let failed = false;
  for await (const event of events ?? []) {
    const problem = event.refusal ?? attempt(() => readRecord(context, event, input));
    if (problem !== undefined)
      err.line(`${err.style.red('error:')} ${printable(`${describeOrigin(event.origin)}: ${problem}`)}`);
    failed ||= problem !== undefined;
    await out.drained();
    if (out.closed.aborted || (failed && options.mode === 'FAILFAST')) break;
  }
  const removed = removedByStep.reduce((sum, count) => sum + count, 0);
  if (dropped > 0) err.line(`${counted(dropped, 'malformed record')} dropped`);
  if (removed > 0) err.line(`${counted(removed, 'record')} gave no row`);
  return failed ? FAILURE : SUCCESS;
}

/** As `from_json` reads it. Undefined for a record that the mode drops. */
function readRecord({ err }: Context, { value, origin }: RawEvent, { schema, options }: Input): Row | undefined {
  try {
    return fromJson(value, schema, options.strict) ?? {};
  } catch (error) {
    if (options.mode === 'FAILFAST' || !(error instanceof MalformedJsonError)) throw error;
    if (options.mode === 'DROPMALFORMED') return undefined;
    if (options.mode === undefined && !schema.fields.some(({ name }) => name === options.corruptColumn)) {
      // With no field to fit, only text that is not a JSON object fails.
      fromJson(value, NO_FIELDS, options.strict);
      err.line(`${err.style.yellow('warning:')} ${printable(`${describeOrigin(origin)}: ${error.message}`)}`);
    }
    return fromJson(value, schema, options.permissive) ?? {};
  }
}
