import { describe, expect, test } from 'vitest';
import { exportSchema, mergeVersions } from '../../src/formats/versions.ts';
import { widenShape } from '../../src/formats/widen.ts';
import { TopicHistory } from '../../src/pipeline/emit/output-schema.ts';
import { extendLayout } from '../../src/schema/columns.ts';
import { FORMATS } from '../formats/encoding.js';
import { event, planOf } from '../pipeline/run.js';
import { evolutions } from '../support/evolutions.js';
import { FUZZ_TIMEOUT_MS, fuzz } from '../support/fuzz.js';
import { avscType, valuesOf } from '../support/outside-readers.js';
import { askRegistry } from '../support/registry.js';
import { setUp, startMember } from './setup.js';

const COLUMNS = { widening: 'columns' };

/** The payload of a record as its own schema has it, by avsc or as JSON, without its nulls. */
async function payloadOf(member, { value }) {
  const { schema } = (await member.versions()).find(({ id }) => id === value.readUInt32BE(1));
  if (schema.$schema) return JSON.parse(value.subarray(5)).payload;
  const plain = (_key, inner) => {
    const bare = inner?.unwrap ? inner.unwrap() : inner;
    return typeof bare === 'bigint' ? Number(bare) : (bare ?? undefined);
  };
  return JSON.parse(JSON.stringify(avscType(schema).fromBuffer(value.subarray(5)), plain)).payload;
}

test(
  'a subject has the columns of an export, in the same order, and is read back as it was written',
  () => {
    const namesOfShape = (shape) => {
      if (shape.kind !== 'struct') return shape.kind === 'scalar' ? [] : namesOfShape(shape.element ?? shape.value);
      return shape.fields.map((field) => [field.writtenName, field.name, namesOfShape(field.shape)]);
    };
    const namesOfLayout = (type) => {
      const inner = type.element ?? type.value;
      if (type.kind !== 'struct') return inner === undefined ? [] : namesOfLayout(inner);
      return type.columns.map((column) => [column.name, column.field, namesOfLayout(column.type)]);
    };
    return fuzz(
      'columns',
      evolutions,
      (versions) => {
        const layout = { kind: 'struct', columns: versions.reduce(extendLayout, []) };
        const names = namesOfShape(mergeVersions(FORMATS['json-schema'], undefined, versions, COLUMNS));
        expect(names.slice(0, -1)).toEqual(namesOfLayout(layout));
        const style = { ...COLUMNS, timestamps: 'millis' };
        for (const format of [FORMATS.avro, FORMATS['json-schema']]) {
          const shape = format.recognise(exportSchema(format, 't', versions, style), 't');
          for (const version of versions) expect(widenShape(format, shape, version, style).shape).toBe(shape);
        }
      },
      100,
    );
  },
  FUZZ_TIMEOUT_MS,
);

test('routes that share a topic may not ask for two layouts', async () => {
  const routes = { a: { output: { topic: 'all', widening: 'union' } }, b: { output: { topic: 'all', ...COLUMNS } } };
  await expect(planOf({ routes })).rejects.toThrow('whose output.widening is union, not columns');
});

describe.each(['avro', 'json-schema'])('%s', (format) => {
  test('a value goes to each column that holds it exactly, and is read back under its own name', async () => {
    const member = await startMember({ output: { format, ...COLUMNS } });
    const expected = [
      ['{"n":1,"nodeId":"a"}', { n: 1, nodeId: 'a' }],
      ['{"n":1.5,"nodeID":"b"}', { n__double: 1.5, nodeID__2: 'b' }],
      ['{"n":7,"n__double":"own"}', { n: 7, n__double: 7, n__double__2: 'own' }],
      ['{"n":9007199254740993}', { n: 2 ** 53 }],
      ['{"xs":[{"v":1},{"v":0.5,"V":{"w":1}}]}', { xs: [{ v: 1 }, { v: 0.5, V__2: { w: 1 } }] }],
    ];
    for (const [sent, columns] of expected) {
      const [output] = (await member.payloads(sent)).outputs;
      expect(await payloadOf(member, output)).toEqual(columns);
      expect(valuesOf(output.json)).toEqual(valuesOf(event(sent)));
    }
  });

  test('what no column holds is rescued under the path that it had', async () => {
    const member = await startMember({ output: { format, ...COLUMNS } });
    await member.payloads('{"a":1,"xs":[{"k":1}],"XS":[{"s":"a"}]}');
    const [{ json }] = (await member.payloads('{"XS":[{"s":"b"},{"s":"\\ud800"}]}')).outputs;
    expect(JSON.parse(json)._rescued_data).toBe('{"payload.XS[1].s":"\\ud800"}');
    expect(JSON.parse(json).payload.XS).toEqual([{ s: 'b' }, { s: null }]);
  });

  test('a field that is declared anew gets a column beside the old one, as schema export says', async () => {
    const given = await setUp();
    const entries = [];
    const topology = (schema) => ({ output: { format, ...COLUMNS }, routes: { t: { schema } } });
    await (await startMember(topology('qty BIGINT NOT NULL'), { ...given, entries })).payloads('{"qty":1}');
    const member = await startMember(topology('qty STRING'), { ...given, entries });
    const { outputs, drift } = await member.payloads('{"qty":"1 box"}');
    expect(await payloadOf(member, outputs[0])).toEqual({ qty__string: '1 box' });
    expect(drift.map(({ kind }) => kind)).not.toContain('registry_refused');
    const history = new TopicHistory(member.plan, member.catalog, 'app.t');
    const exported = exportSchema(FORMATS[format], 'app.t', history.versions(), history.subjectOptions(COLUMNS));
    expect(JSON.parse(exported)).toEqual((await member.versions()).at(-1).schema);
  });

  test('a subject goes from unions to columns and back, and every version is accepted', async () => {
    const given = await setUp();
    await askRegistry(given.url, 'PUT', '/config', { compatibility: 'BACKWARD_TRANSITIVE' });
    const entries = [];
    const days = [
      ['union', ['{"a":1,"b":1,"c":1}', '{"a":0.5}']],
      ['columns', ['{"a":1.5,"b":0.5}']],
      ['union', ['{"a":2,"b":2.5,"c":0.5}']],
    ];
    let member;
    for (const [widening, payloads] of days) {
      member = await startMember({ output: { format, widening } }, { ...given, entries });
      for (const sent of payloads) {
        expect(valuesOf((await member.payloads(sent)).outputs[0].json)).toEqual(valuesOf(event(sent)));
      }
    }
    expect(JSON.stringify((await member.versions()).at(-1).schema).match(/"\w__\w+"/g)).toEqual(['"b__double"']);
  });

  test('under timestamps: millis, finer digits are cut towards the past, and rescued', async () => {
    const routes = { t: { schema: 'at TIMESTAMP, ats ARRAY<TIMESTAMP>' } };
    const member = await startMember({ output: { format, timestamps: 'millis' }, routes });
    const { outputs } = await member.payloads(
      '{"at":"1970-01-01T00:00:01.5Z"}',
      '{"at":"1969-12-31T23:59:59.9995Z","ats":["1970-01-01T00:00:00.001001Z"]}',
    );
    expect(await Promise.all(outputs.map((output) => payloadOf(member, output)))).toEqual([
      { at: 1500 },
      { at: -1, ats: [1] },
    ]);
    expect(outputs.map(({ json }) => valuesOf(json)._rescued_data)).toEqual([
      undefined,
      '{"payload.at":"1969-12-31T23:59:59.9995Z","payload.ats[0]":"1970-01-01T00:00:00.001001Z"}',
    ]);
  });

  test('a subject keeps the unit of its timestamps, and a drift event says so', async () => {
    const given = await setUp();
    const routes = { t: { schema: 'at TIMESTAMP' } };
    const sent = '{"at":"2024-03-01T00:00:00.000001Z"}';
    await (await startMember({ output: { format }, routes }, given)).payloads(sent);
    const member = await startMember({ output: { format, timestamps: 'millis' }, routes }, given);
    const { outputs, drift } = await member.payloads(sent);
    expect(valuesOf(outputs[0].json)).toEqual(valuesOf(event(sent)));
    expect(drift.at(-1).message).toContain('payload.at is registered under the other output.timestamps');
  });

  test.each([
    ['union', true],
    ['columns', false],
  ])('under %s, the event of a widening warns of sinks: %s', async (widening, warns) => {
    const member = await startMember({ output: { format, widening } });
    await member.payloads('{"n":1}');
    const [{ message }] = (await member.payloads('{"n":1.5}')).drift;
    expect(/BIGINT to DOUBLE; .*Connect.*output\.widening: columns/.test(message)).toBe(warns);
  });
});
