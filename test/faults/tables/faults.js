// Each fault strikes one group of sinks, waits for its tables to catch up, and leaves the group whole again.
import { setTimeout as sleep } from 'node:timers/promises';
import { startProxy } from '../../tables/proxy.js';
import { until } from '../waiting.js';
import { TYPES } from './lab.js';

const COMMIT = /_delta_log\/\d+\.json$|\/tables\/\w+$/;
const OUTAGE_MS = 5000;
const LATE_MS = 3000;

/** Stands before a server. `isDown` cuts every connection, and `onCommit` takes over the next commit. */
export async function startGate(target) {
  const gate = { isDown: false, onCommit: undefined };
  gate.url = await startProxy(target, (request, pass) => {
    if (gate.isDown) return undefined;
    const { onCommit } = gate;
    if (onCommit === undefined || !['PUT', 'POST'].includes(request.method) || !COMMIT.test(request.path))
      return pass();
    gate.onCommit = undefined;
    return onCommit(pass);
  });
  return gate;
}

export const kill = (step) => async (lab, sinks) => {
  await sinks.trap({ trap: { step, signal: 'SIGKILL' } });
  await sinks.start();
  await lab.caughtUp(sinks);
};

/** The tables catch up only once the other sink has taken them over. */
export const pause = (step) => async (lab, sinks) => {
  const sink = await sinks.trap({ trap: { step, signal: 'SIGSTOP' } });
  await lab.caughtUp(sinks);
  await lab.caughtUp(sinks);
  const logged = sink.log.length;
  sink.child.kill('SIGCONT');
  sinks.running.push(sink);
  await until('the sink is back', () => /holding [1-9]/.test(sink.log.slice(logged)), sinks.check);
  await lab.caughtUp(sinks);
};

export async function twoAtOnce(lab, sinks) {
  const stranger = await sinks.start(`${sinks.tables.namespace}-stranger`);
  for (let round = 0; round < 5; round++) await lab.caughtUp(sinks);
  await sinks.stop(stranger);
}

async function atCommit(lab, sinks, onCommit) {
  sinks.commitGate.onCommit = onCommit;
  await until('a commit is made', () => sinks.commitGate.onCommit === undefined, sinks.check);
  await lab.caughtUp(sinks);
}

export async function loseAnswer(lab, sinks) {
  if (sinks.commitGate !== undefined) return atCommit(lab, sinks, (pass) => pass().then(() => undefined));
  await sinks.trap({ losesAnswer: true });
  await lab.caughtUp(sinks);
}

/** The sink hears of a failure at once, and the commit arrives after it has gone on. */
export async function commitLate(lab, sinks) {
  let late;
  await atCommit(lab, sinks, (pass) => {
    late = sleep(LATE_MS).then(() => pass());
    return { status: 504, body: '' };
  });
  await late;
  await lab.caughtUp(sinks);
}

async function outage(lab, sinks, words, setDown) {
  setDown(true);
  const saysSo = ({ status, json }) => status === 503 && json.waitingFor.some((reason) => words.test(reason));
  await until(
    `${sinks.title}: /ready shows the outage`,
    async () => (await sinks.readiness()).every(saysSo),
    sinks.check,
  );
  await sleep(OUTAGE_MS);
  setDown(false);
  await lab.caughtUp(sinks);
  await until(
    '/ready passes',
    async () => (await sinks.readiness()).every(({ status }) => status === 200),
    sinks.check,
  );
}

export const serverDown = (gate) => (lab, sinks) =>
  outage(lab, sinks, /cannot reach/, (isDown) => Object.assign(gate, { isDown }));

export const fillDisk = (lab, sinks) =>
  outage(lab, sinks, /no space left/, (isDiskFull) => sinks.running.map(({ child }) => child.send({ isDiskFull })));

let sparkIsFree = Promise.resolve();

/** Spark's own commits may lose their race, as they may beside any streaming writer, so each is tried until it wins. */
export const inSpark = (statementFor) => async (lab, sinks) => {
  const table = sinks.inSpark(TYPES[(sinks.faults.Spark ?? 0) % TYPES.length]);
  // A statement may hold the present time, so it is recreated for each try.
  const run = () => lab.readers.sql(statementFor(table), { warehouse: sinks.tables.warehouse }).then(() => true);
  const done = sparkIsFree.then(() => until(`Spark has run ${statementFor(table)}`, run, sinks.check));
  sparkIsFree = done.catch(() => {});
  await done;
  await lab.caughtUp(sinks);
};
