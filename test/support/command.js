import { Readable, Writable } from 'node:stream';
import { runCli } from '../../src/cli/program.ts';

function capture(terminal) {
  const stream = new Writable({
    write(chunk, _encoding, done) {
      stream.text += chunk;
      done();
    },
  });
  return Object.assign(stream, { text: '', isTTY: terminal, columns: 120 });
}

/** Starts a command in this process. `stdout.text` and `stderr.text` grow as it prints; `interrupt` is Ctrl-C. */
export function startCommand(argv, { stdin = '', env = {}, terminal = false, stdout = capture(terminal) } = {}) {
  const stop = new AbortController();
  const stderr = capture(terminal);
  const input = stdin instanceof Readable ? stdin : Readable.from([Buffer.from(stdin)]);
  const done = runCli(argv, { stdin: input, stdout, stderr, env, interruption: () => stop.signal });
  return {
    stdout,
    stderr,
    interrupt: () => stop.abort(),
    done: done.then((code) => ({ code, stdout: stdout.text, stderr: stderr.text })),
  };
}

/** Runs a command in this process, and gives `{ code, stdout, stderr }`. */
export function command(argv, options) {
  return startCommand(argv, options).done;
}

/** Runs a command that must succeed with `--json`, and gives its report. */
export async function report(argv, options) {
  const { code, stdout, stderr } = await command([...argv, '--json'], options);
  if (code !== 0) throw new Error(`driftgate ${argv.join(' ')} gave ${code}: ${stderr}`);
  return JSON.parse(stdout);
}

export function toLines(events) {
  return events.map((event) => `${typeof event === 'string' ? event : JSON.stringify(event)}\n`).join('');
}

export function fromLines(text) {
  return text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}
