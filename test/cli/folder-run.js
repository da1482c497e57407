import { readFileSync, writeFileSync } from 'node:fs';
import { command, fromLines, report, toLines } from '../support/command.js';
import { scratch } from '../support/scratch.js';

export const BASE = 'name: t\nsource: { topics: [t.raw] }\nenvelope: { type: type, payload: payload }\n';

export const event = (type, payload) => ({ type, payload });

/** A topology and an output folder for one test. `more` is YAML that follows `BASE`. */
export function folderRun(more = '') {
  const path = scratch({ 't.yaml': BASE + more });
  const [topology, dir] = [path('t.yaml'), path('out')];
  const argv = (name, rest) => [...name.split(' '), topology, ...rest, '--dir', dir];
  return {
    topology,
    dir,
    rewrite: (yaml) => writeFileSync(topology, yaml),
    /** Takes events, or the bytes of a file. */
    feed(events) {
      const stdin = Buffer.isBuffer(events) ? events : toLines(events);
      return report(['run', topology, '--input', '-', '--output', dir], { stdin });
    },
    command: (name, rest = [], options = {}) => command(argv(name, rest), options),
    report: (name, rest = []) => report(argv(name, rest)),
    read: (topic) => fromLines(readFileSync(`${dir}/${topic}.jsonl`, 'utf8')),
    argv,
  };
}
