// @module-tag java
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { openRegistry } from '../../src/registry/registry.ts';
import { bytesOfFrame, FORMATS, recognise } from '../formats/encoding.js';
import { uniqueName } from '../support/cluster.js';
import { evolutions, jsonOf } from '../support/evolutions.js';
import { judgeAvro, valuesOf } from '../support/outside-readers.js';
import { readVersions, startRegistry } from '../support/registry.js';

let server;
beforeAll(async () => {
  server = await startRegistry();
});
afterAll(() => server?.stop());

/** Java 17 prints some doubles with more digits than they need. */
function values(json) {
  const roundDouble = (token) => (/^-?[\d.]+E/.test(token) ? String(Number(token)) : token);
  return valuesOf(json.replace(/"(?:[^"\\]|\\.)*"|-?[\d.]+E-?\d+/g, roundDouble));
}

async function publishWithRecords(registry, wanted, seed) {
  const topic = uniqueName('evolution');
  const sources = [];
  const records = [];
  for (let count = 1; count <= wanted.length; count++) {
    const { schema, refusal, encode } = await registry.publish(topic, 'avro', wanted.slice(0, count));
    expect(refusal).toBeUndefined();
    for (const json of fc.sample(jsonOf(schema), { seed, numRuns: 3 })) {
      sources.push(json);
      records.push(bytesOfFrame(encode(Buffer.from(json), 0, Buffer.byteLength(json))));
    }
  }
  return { topic, sources, records, versions: await readVersions(server.url, `${topic}-value`) };
}

test('Apache Avro accepts random evolutions, and reads old records unchanged with the newest schema', async () => {
  const registry = openRegistry({ url: server.url });
  const subjects = [];
  for (const [seed, wanted] of fc.sample(evolutions, { seed: 1, numRuns: 60 }).entries()) {
    subjects.push(await publishWithRecords(registry, wanted, seed));
  }
  const record = (type) => ({ type: 'record', name: 'R', fields: [{ name: 'a', type }] });
  const broken = { versions: ['long', 'string'].map((type, id) => ({ id, schema: record(type) })), records: [] };
  const [control, ...verdicts] = await judgeAvro([broken, ...subjects]);

  expect(control.problems).toHaveLength(1);
  expect(verdicts).toHaveLength(subjects.length);
  for (const [index, { problems, asWritten, asNewest, stored }] of verdicts.entries()) {
    const expected = subjects[index].sources.map(values);
    expect(problems).toEqual([]);
    expect(recognise(FORMATS.avro, subjects[index].topic, stored)).toBeDefined();
    expect(asWritten.map(values)).toEqual(expected);
    expect(asNewest.map(values)).toEqual(expected);
  }
});
