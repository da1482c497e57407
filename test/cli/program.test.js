import { readFileSync } from 'node:fs';
import { Writable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { COMMANDS } from '../../src/cli/commands.ts';
import { createLogger } from '../../src/cli/logger.ts';
import { Secrets } from '../../src/cli/secrets.ts';
import { Printer } from '../../src/cli/terminal/printer.ts';
import { printable, shellWord } from '../../src/cli/terminal/text.ts';
import { command, fromLines } from '../support/command.js';
import { scratch } from '../support/scratch.js';
import { BASE, event, folderRun } from './folder-run.js';

const ESC = '\x1b';

describe('help', () => {
  const reference = readFileSync(new URL('../../docs/commands.md', import.meta.url), 'utf8');

  test.each(COMMANDS.map((spec) => [spec.name, spec]))(
    '%s has an example, and is in the reference',
    async (name, spec) => {
      const { code, stdout } = await command([...name.split(' '), '--help']);
      expect(code).toBe(0);
      expect(stdout).toContain(`Examples:\n  driftgate ${name} `);
      expect(reference).toContain(`\`${name}`);
      for (const { long } of spec.options) expect(reference).toContain(long);
    },
  );
});

describe('exit codes', () => {
  test.each([
    [['rnu'], /Did you mean run/],
    [['run'], /missing required argument 'topology'/],
    [['run', 't.yaml', '--untilend'], /Did you mean --until-end/],
    [['run', 't.yaml', '--input', 'a.jsonl'], /--input needs --output/],
    [['run', 't.yaml', '--fresh'], /add --input/],
    [['run', 't.yaml', '-b', 'http://localhost'], /host:port/],
    [['run', 'absent.yaml'], /absent.yaml.*does not exist/],
    [['drift', 'tail', 't.yaml', '-c', '0'], /1 or more/],
    [['quarantine', 'stats', 't.yaml', '--code', 'malformed_jsn'], /did you mean malformed_json/],
    [['schema'], /Usage: driftgate schema/],
  ])('%j is wrong usage', async (argv, message) => {
    const { code, stdout, stderr } = await command(argv);
    expect([code, stdout]).toEqual([2, '']);
    expect(stderr).toMatch(message);
  });

  test("a fault of the operator's is one line with no stack", async () => {
    const { topology, dir } = folderRun();
    const { code, stderr } = await command(['run', topology, '--input', 'absent.jsonl', '--output', dir]);
    expect(code).toBe(1);
    expect(stderr).toMatch(/^error: [^\n]*absent\.jsonl[^\n]*\n$/);
  });
});

describe('stdout', () => {
  const failing = (code) =>
    new Writable({
      write: (_chunk, _encoding, done) => done(Object.assign(new Error(code), { code, syscall: 'write' })),
    });

  test('a closed pipe ends a following tail quietly', async () => {
    const run = folderRun();
    await run.feed([event('a', {})]);
    expect(await run.command('drift tail', ['--follow'], { stdout: failing('EPIPE') })).toMatchObject({
      code: 0,
      stderr: '',
    });
  });

  test('a full disk is a failure', async () => {
    expect(await command(['--version'], { stdout: failing('ENOSPC') })).toMatchObject({
      code: 1,
      stderr: 'error: ENOSPC\n',
    });
  });

  test('has colour on a terminal only, and not under NO_COLOR', async () => {
    const argv = ['validate', scratch({ 't.yaml': BASE })('t.yaml')];
    expect((await command(argv, { terminal: true })).stdout).toContain(`${ESC}[32m`);
    expect((await command(argv, { terminal: true, env: { NO_COLOR: '1' } })).stdout).not.toContain(ESC);
    expect((await command(argv)).stdout).not.toContain(ESC);
  });
});

describe("users' text", () => {
  const hostile = `${ESC}[2J\u009b\u202e\r\x07x`;

  test('reaches no terminal with its control characters', async () => {
    const run = folderRun('routes: { "*": { schema: n INT NOT NULL } }');
    const events = [
      event(hostile, { n: 1, [hostile]: 1 }),
      event(hostile, { n: 1, [hostile]: hostile }),
      event(hostile, { x: hostile }),
    ];
    const stdin = events.map((one) => JSON.stringify(one)).join('\n');
    const options = { terminal: true, env: { NO_COLOR: '1' }, stdin };
    const results = [
      await command(['run', run.topology, '--input', '-', '--output', run.dir], options),
      await command(['init'], options),
      await command(['infer', '--by', 'type'], options),
      await command(['infer', '--format', 'tree'], options),
      await run.command('schema diff', [`${hostile}?`], options),
    ];
    for (const name of [
      'quarantine tail',
      'quarantine stats',
      'drift tail',
      'schema list',
      'schema show',
      'schema history',
      'schema export',
    ]) {
      results.push(await run.command(name, [], options), await run.command(name, ['--json'], options));
    }
    for (const { stdout, stderr } of results) {
      expect(stdout + stderr).toContain('\\u202e');
      expect((stdout + stderr).replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
    }
  });

  test('keeps its accents, scripts and emoji', () => {
    expect(printable('café 東京 👩‍💻\n')).toBe('café 東京 👩‍💻\\n');
  });

  test('is quoted in a command to paste', () => {
    expect(shellWord("it's $(x)")).toBe("'it'\\''s $(x)'");
  });
});

describe('logs', () => {
  function logTo(isTTY, level = 'info') {
    const stream = { text: '', isTTY, on() {}, write: (text) => (stream.text += text) };
    const secrets = new Secrets();
    secrets.addFrom({ sasl: { username: 'reader', password: 'open-sesame' } });
    return [createLogger(new Printer(stream, { NO_COLOR: '1' }), () => level, secrets), stream];
  }

  test('are JSON off a terminal, from the chosen level up', () => {
    const [logger, stream] = logTo(false, 'warn');
    logger.info({}, 'quiet');
    logger.warn({ topic: 'a' }, 'loud');
    expect(fromLines(stream.text)).toEqual([{ level: 'warn', time: expect.any(String), topic: 'a', msg: 'loud' }]);
  });

  test('are readable lines on a terminal', () => {
    const [logger, stream] = logTo(true);
    logger.info({ partition: 3 }, `joined${ESC}`);
    expect(stream.text).toMatch(/^\d\d:\d\d:\d\d info {2}joined\\u001b partition=3\n$/);
  });

  test.each([true, false])('hold no secret (terminal: %s)', (isTTY) => {
    const [logger, stream] = logTo(isTTY);
    logger.error(
      { config: { token: 'abc' }, err: new Error('open-sesame') },
      'reader: open-sesame at https://me:p@ss@host/x',
    );
    expect(stream.text).toContain('reader: *** at https://me:***@host/x');
    expect(stream.text).not.toMatch(/sesame|abc/);
  });
});
