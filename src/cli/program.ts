import { createRequire } from 'node:module';
import { Command, CommanderError, Option } from 'commander';
import { COMMANDS, type CommandSpec, GROUPS } from './commands.ts';
import { type Context, createContext, type Io } from './context.ts';
import { type ExitCode, reportError, SUCCESS, WRONG_USAGE } from './errors.ts';
import { LOG_LEVELS } from './logger.ts';
import { printableLines } from './terminal/text.ts';

const DESCRIPTION = 'Turns a Kafka topic of mixed JSON events into one typed topic per event type.';
const FIRST_STEPS = [
  'init events.jsonl > shop.yaml',
  'run shop.yaml --input events.jsonl --output out',
  'quarantine stats shop.yaml --dir out',
];

/** Runs one command line, given without the program's own name. Never throws. */
export async function runCli(argv: readonly string[], io: Io): Promise<ExitCode> {
  const program = new Command('driftgate');
  const context = createContext(io, () => program.opts().logLevel);
  let exitCode: ExitCode = SUCCESS;
  configure(program, context);
  // Only on its own: after a command, as in `schema show --version 2`, it must not answer in the command's place.
  if (!COMMANDS.some(({ name }) => argv.includes(name.split(' ')[0]))) {
    const { version } = createRequire(import.meta.url)('../../package.json');
    program.version(version, '-V, --version', 'print the version');
  }
  for (const spec of COMMANDS) {
    addCommand(program, spec).action(async function (this: Command) {
      const command = await spec.load();
      exitCode = await command(context, this.args, this.opts() as never);
    });
  }
  try {
    await program.parseAsync(argv, { from: 'user' });
  } catch (error) {
    if (!(error instanceof CommanderError)) exitCode = reportError(context, error);
    else if (error.exitCode !== 0) exitCode = WRONG_USAGE;
  }
  await context.out.flush();
  if (context.out.failure !== undefined) exitCode = reportError(context, context.out.failure);
  await context.err.flush();
  return exitCode;
}

function configure(program: Command, { out, err, secrets }: Context): void {
  program
    .description(DESCRIPTION)
    .helpOption('-h, --help', 'show this help')
    .helpCommand('help [command]', "show a command's help")
    .addOption(
      new Option('--log-level <level>', 'the lowest level that is logged on stderr')
        .choices(LOG_LEVELS)
        .default('info'),
    )
    .addHelpText('after', formatExamples(FIRST_STEPS))
    .exitOverride()
    .configureHelp({ showGlobalOptions: true, subcommandTerm: (command) => command.name() })
    .configureOutput({
      writeOut: (text) => out.line(text.trimEnd()),
      writeErr: (text) => err.line(printableLines(secrets.mask(text.trimEnd()))),
      getOutHelpWidth: () => out.columns,
      getErrHelpWidth: () => err.columns,
    });
}

function addCommand(program: Command, spec: CommandSpec): Command {
  const [first, second] = spec.name.split(' ');
  const command = second === undefined ? program.command(first) : groupOf(program, first).command(second);
  for (const option of spec.options) command.addOption(option);
  return command
    .arguments(spec.args)
    .description(spec.summary)
    .addHelpText('after', formatExamples(spec.examples))
    .showHelpAfterError(`See: driftgate ${spec.name} --help`);
}

function groupOf(program: Command, name: string): Command {
  const existing = program.commands.find((command) => command.name() === name);
  if (existing !== undefined) return existing;
  const examples = COMMANDS.filter((spec) => spec.name.startsWith(`${name} `)).map((spec) => spec.examples[0]);
  return program.command(name).description(GROUPS[name]).addHelpText('after', formatExamples(examples));
}

function formatExamples(examples: readonly string[]): string {
  return ['', 'Examples:', ...examples.map((example) => `  driftgate ${example}`)].join('\n');
}
