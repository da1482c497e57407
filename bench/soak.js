/** Three members on 64 partitions and 200 types, under steady drift. Gives their resident memory as time goes by. */
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { median } from './in-process.js';
import { RACERS, stop } from './racers.js';

const MINUTES = Number(process.env.BENCH_MINUTES ?? 20);
const MEMBERS = 3;
const PARTITIONS = 64;
const TYPES = 200;
const RECORDS_PER_SECOND = 1000;
const TICK_MS = 250;
/** Every two seconds, some type gains a field. */
const RECORDS_PER_NEW_FIELD = 2000;
const MINUTES_PER_FIGURE = 2;
const DRAIN_MS = 120_000;

export async function soak(track) {
  const run = `soak${Date.now()}`;
  const source = `${run}.source`;
  const types = Array.from({ length: TYPES }, (_, index) => `kind${index}`);
  await track.create([source], PARTITIONS);
  await track.create(
    [...types, 'quarantine'].map((type) => `${run}.${type}`),
    1,
  );
  const env = { KAFKA_BROKERS: track.brokers, SOURCE: source, RUN: run };
  const members = Array.from({ length: MEMBERS }, () => RACERS.driftgate('json', env));
  const samples = [];
  const sampling = setInterval(() => samples.push(members.map(residentMegabytes)), 1000);
  try {
    let sent;
    await track.withProducer(async (producer) => {
      sent = await produceDrifting(producer, source);
    });
    clearInterval(sampling);
    for (const deadline = Date.now() + DRAIN_MS; (await track.committed(run, source)) < sent; await sleep(500)) {
      if (Date.now() > deadline) throw new Error('the members did not keep up');
    }
    return [{ records: sent, schemaLogEntries: await track.written([`${run}.schemas`]) }, ...bySpell(samples)];
  } finally {
    clearInterval(sampling);
    for (const member of members) stop(member);
    await track.remove(`${run}.`);
  }
}

function residentMegabytes({ pid, exitCode }) {
  if (exitCode !== null) throw new Error(`a member has exited with ${exitCode}`);
  return Math.round(Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024);
}

function bySpell(samples) {
  const spells = Math.ceil(MINUTES / MINUTES_PER_FIGURE);
  const size = Math.ceil(samples.length / spells);
  return Array.from({ length: spells }, (_, index) => {
    const spell = samples.slice(index * size, (index + 1) * size);
    const megabytes = spell[0].map((_, member) => median(spell.map((sample) => sample[member])));
    return { untilMinute: (index + 1) * MINUTES_PER_FIGURE, megabytes, mostMegabytes: Math.max(...spell.flat()) };
  });
}

async function produceDrifting(producer, topic) {
  const total = MINUTES * 60 * RECORDS_PER_SECOND;
  const startedMs = Date.now();
  for (let sent = 0; sent < total; await sleep(TICK_MS)) {
    const due = Math.min(total, Math.floor(((Date.now() - startedMs) * RECORDS_PER_SECOND) / 1000));
    const messages = [];
    for (; sent < due; sent++) messages.push({ value: eventAt(sent), partition: sent % PARTITIONS });
    await producer.send({ topic, messages });
  }
  return total;
}

/** One event in a hundred has a value to rescue, and another is cut short. */
function eventAt(index) {
  const type = (index + Math.floor(index / TYPES)) % TYPES;
  const newFields = Math.floor(index / RECORDS_PER_NEW_FIELD);
  const payload = { user_id: index % 100 === 50 && index > 10_000 ? 'unknown' : index, target: `button-${index % 50}` };
  for (let field = type; field < newFields; field += TYPES) payload[`field${field}`] = index;
  const text = JSON.stringify({ id: `evt-${index}`, type: `kind${type}`, created_at: new Date(), payload });
  return index % 100 === 99 ? text.slice(0, -9) : text;
}
