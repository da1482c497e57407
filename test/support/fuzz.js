import fc from 'fast-check';

const seconds = Number(process.env.FUZZ_SECONDS ?? 0);
const seed = Number(process.env.FUZZ_SEED ?? (seconds > 0 ? Date.now() % 2 ** 31 : 1));
const RUNS_PER_ROUND = 2000;

/** Pass this to `test` as its timeout. */
export const FUZZ_TIMEOUT_MS = seconds * 1000 + 120_000;

/**
 * Calls `check`, which throws on a fault and may be async, with values of a fast-check arbitrary. It makes `runs`
 * calls from a fixed seed; with FUZZ_SECONDS set, it goes on for that long from a new seed, and prints the count.
 * A failure is shrunk and names its seed, which FUZZ_SEED takes.
 */
export async function fuzz(name, arbitrary, check, runs = RUNS_PER_ROUND) {
  const property = fc.asyncProperty(arbitrary, async (value) => {
    await check(value);
  });
  const deadline = Date.now() + seconds * 1000;
  let rounds = 0;
  do {
    await fc.assert(property, { seed: seed + rounds, numRuns: runs, includeErrorInReport: true });
    rounds++;
    // Lets the test runner's own messages through.
    await new Promise(setImmediate);
  } while (Date.now() < deadline);
  if (seconds > 0) process.stderr.write(`fuzz: ${name}: ${rounds * runs} inputs in ${seconds} s from seed ${seed}\n`);
}

/** Texts from `texts` with up to four edits each: a piece cut out, repeated, or replaced by one of `fragments`. */
export function mutated(texts, fragments) {
  const edit = fc.record({
    at: fc.nat(),
    length: fc.nat(4),
    insert: fc.oneof(fc.constantFrom('', ...fragments), fc.string({ unit: 'binary', maxLength: 2 })),
    repeat: fc.boolean(),
  });
  return fc.tuple(texts, fc.array(edit, { maxLength: 4 })).map(([text, edits]) => edits.reduce(applyEdit, text));
}

function applyEdit(text, { at, length, insert, repeat }) {
  const start = at % (text.length + 1);
  const piece = text.slice(start, start + length);
  return text.slice(0, start) + (repeat ? piece + insert + piece : insert) + text.slice(start + length);
}
