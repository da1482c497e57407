import { Option } from 'commander';
import type { Context } from './context.ts';
import type { ExitCode } from './errors.ts';
import { BROKERS, ENCODING, JSON_REPORT } from './flags.ts';

/** Each command declares the type of its own flags, which commander has checked against `options`. */
type Command = (context: Context, args: string[], flags: never) => Promise<ExitCode>;

export interface CommandSpec {
  /** One word, or a group and a word. */
  readonly name: string;
  /** In commander's notation. */
  readonly args: string;
  readonly summary: string;
  readonly options: readonly Option[];
  readonly examples: readonly string[];
  /** A command's code is imported only when it runs, to keep start-up short. */
  load(): Promise<Command>;
}

export const GROUPS: Readonly<Record<string, string>> = {
  quarantine: 'see, count and replay the records that could not be delivered',
  schema: 'read and steer the schemas of event types',
  drift: 'see how the data has changed',
};

export const COMMANDS: readonly CommandSpec[] = [
  {
    name: 'run',
    args: '<topology>',
    summary: 'run a topology on Kafka, or on files with --input and --output',
    options: [
      BROKERS,
      new Option('--until-end', 'stop once the records present at start are done'),
      new Option('--input <files...>', 'files or folders of JSON events, - for stdin').conflicts('brokers'),
      new Option('--output <dir>', 'the folder that gets one .jsonl file for each topic'),
      new Option('--fresh', 'start the output folder anew'),
      ENCODING,
      JSON_REPORT,
    ],
    examples: ['run shop.yaml -b localhost:9092', 'run shop.yaml --input events.jsonl --output out'],
    load: async () => (await import('./run.ts')).run,
  },
];
