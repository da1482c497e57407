import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { formatSchema, formatType } from '../../src/schema/format.ts';
import { parseSchema } from '../../src/schema/parse.ts';
import { formatPath } from '../../src/schema/path.ts';
import { matchesGlob } from '../../src/topology/glob.ts';
import { loadTopology, parseTopology, TopologyError } from '../../src/topology/load.ts';
import { declaredSchema, findRoute } from '../../src/topology/routes.ts';
import { scratch } from '../support/scratch.js';

const HEAD = 'name: shop\nsource: { topics: [shop.raw] }\n';
const BASE = `${HEAD}envelope: { schema: "id STRING, type STRING, payload STRING", type: type, payload: payload }\n`;
const PEM = '-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n';
const load = (more = '', options = {}) => parseTopology(BASE + more, { env: {}, ...options });
const ddl = (text) => formatSchema(parseSchema(text), 'ddl');

describe('a plan', () => {
  it('has every default', async () => {
    expect(await load()).toMatchObject({
      kafka: { brokers: ['localhost:9092'], groupId: 'shop', delivery: 'exactly-once', compression: 'none' },
      registry: undefined,
      source: { topics: ['shop.raw'], start: 'earliest', tombstones: 'skip' },
      envelope: { type: { paths: [['type']] }, payload: ['payload'], mode: 'PERMISSIVE' },
      topics: {
        schemaLog: 'shop.schemas',
        drift: 'shop.drift',
        quarantine: 'shop.quarantine',
        replayed: 'shop.replayed',
      },
      defaultRoute: {
        drift: { newFields: 'merge', conflicts: 'rescue', newTypes: 'learn', minOccurrences: 1, hints: [] },
        output: { topic: 'shop.{type}', format: 'json', nulls: 'keep' },
      },
      limits: {
        recordBytes: 16777216,
        depth: 200,
        fieldsPerType: 2000,
        types: 1000,
        partitions: 4000,
        rowsPerRecord: 100000,
      },
    });
  });

  it('lets a route override drift, output and options key by key, and merges hints', async () => {
    const plan = await parseTopology(`${HEAD}
envelope: { type: type, options: { epochUnit: millis, allowComments: true } }
drift: { newFields: rescue, minOccurrences: 3, hints: { a: INT, b: INT } }
output: { nulls: omit, partitions: 2 }
routes:
  x:
    options: { allowComments: false }
    drift: { minOccurrences: 5, hints: { a: DATE, "m.*": INT } }
    output: { topic: "{name}-x" }`);
    const [route] = plan.routes;
    expect(route).toMatchObject({
      options: { epochUnit: 'millis', allowComments: false },
      drift: { newFields: 'rescue', minOccurrences: 5 },
      output: { topic: 'shop-x', nulls: 'omit', partitions: 2 },
    });
    expect(route.drift.hints.map(({ path, type }) => `${formatPath(path)} ${formatType(type)}`)).toEqual([
      'b INT',
      'a DATE',
      'm.* INT',
    ]);
  });

  it.each([
    ['meta.kind', { paths: [['meta', 'kind']] }],
    ['"`a.b`"', { paths: [['a.b']] }],
    ['[kind, $.meta.kind]', { paths: [['kind'], ['meta', 'kind']] }],
    ['{ header: ce_type }', { header: 'ce_type' }],
  ])('takes its type from %s', async (written, type) => {
    expect((await parseTopology(`${HEAD}envelope: { type: ${written} }`)).envelope.type).toEqual(type);
  });

  it('does not check the routes against top-level settings that no type uses', async () => {
    const more = 'drift: { newTypes: drop }\noutput: { topic: all, key: payload.n }\n';
    const plan = await load(`${more}routes: { a: { schema: n INT, output: { format: avro } } }`, {
      withoutKafka: true,
    });
    expect(plan.routes[0].output).toMatchObject({ topic: 'all', key: 'payload.n', format: 'avro' });
  });

  it('follows anchors and merge keys', async () => {
    const plan = await load(
      'routes:\n  a: &a { schema: n INT, output: { nulls: fill } }\n  b: { <<: *a, schema: s STRING }',
    );
    expect(plan.routes[1]).toMatchObject({ schema: parseSchema('s STRING'), output: { nulls: 'fill' } });
  });

  it("keeps the digits of a step's numbers", async () => {
    const plan = await load(
      'routes: { a: { steps: [{ withColumns: { n: 9007199254740993, d: 1.10 } }, { flatten: "true" }] } }',
    );
    expect(plan.routes[0].steps).toEqual([{ withColumns: { n: '9007199254740993', d: '1.10' } }, { flatten: true }]);
  });
});

describe('variables', () => {
  it('are filled in after parsing, also as numbers, booleans and lists', async () => {
    const env = { B: 'a:1, PLAINTEXT://b', TLS: 'TRUE', N: '7', P: '0a: "#{x}, ${N}', EMPTY: '' };
    const kafka =
      'kafka:\n  brokers: ${B}\n  ssl: ${TLS}\n  groupId: ${EMPTY:-${NONE:-g}}-$${N}\n  sessionTimeoutMs: ${N}000\n';
    const plan = await load(`${kafka}  sasl: { mechanism: PLAIN, username: 007, password: "\${P}" }`, { env });
    expect(plan.kafka).toMatchObject({
      brokers: ['a:1', 'b:9092'],
      ssl: { rejectUnauthorized: true },
      groupId: 'g-${N}',
      sessionTimeoutMs: 7000,
      sasl: { mechanism: 'plain', username: '007', password: env.P },
    });
  });

  it.each(['"${URL}"', '"${URL:-}"', '""', 'null'])('leave no registry when its url is %s', async (url) => {
    expect((await load(`registry: { url: ${url}, auth: { token: "\${TOKEN}" } }`)).registry).toBeUndefined();
  });

  it('of the brokers, and a registry, are not needed without Kafka', async () => {
    const more =
      'kafka: { brokers: "${B}", sasl: { mechanism: plain, password: "${P}" }, ssl: { ca: gone.pem } }\noutput: { format: avro }';
    expect((await load(more, { withoutKafka: true })).defaultRoute.output.format).toBe('avro');
  });
});

describe('connections', () => {
  it('take PEM as text, or from files beside the topology', async () => {
    const more = `kafka:
  ssl: { ca: tls/ca.pem, cert: "\${CERT}", key: tls/ca.pem }
  sasl: { mechanism: oauthbearer, tokenFile: token }
registry: { url: "https://r:8081", auth: { username: u, password: p }, ssl: { rejectUnauthorized: "false" } }`;
    const path = scratch({ 't.yaml': BASE + more, 'tls/ca.pem': PEM });
    const plan = await loadTopology(path('t.yaml'), { env: { CERT: PEM.replaceAll('\n', '\\n') } });
    expect(plan.kafka.ssl).toEqual({ ca: PEM, cert: PEM, key: PEM, rejectUnauthorized: true });
    expect(plan.kafka.sasl.tokenFile).toBe(path('token'));
    expect(plan.registry).toEqual({
      url: 'https://r:8081',
      auth: { username: 'u', password: 'p' },
      ssl: { rejectUnauthorized: false },
    });
  });
});

describe('a topology as people save it', () => {
  const TEXT = `${HEAD}envelope:\n  schema: |\n    \`größe\` INT,\n    \`種類\` STRING\n  type: 種類\n  mode: permissive\nroutes:\n  404:\n  1.10: { schema: { file: é.ddl } }\n  true: {}\n`;
  const FORMS = {
    plain: (text) => text,
    'with a mark': (text) => `\uFEFF${text}`,
    CRLF: (text) => text.replaceAll('\n', '\r\n'),
    CR: (text) => text.replaceAll('\n', '\r'),
    'UTF-16': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le'),
    'big-endian UTF-16 with no mark': (text) => Buffer.from(text, 'utf16le').swap16(),
  };

  it.each(Object.entries(FORMS))('is read %s, as its schema file is', async (_, save) => {
    const path = scratch({ 't.yaml': save(TEXT), 'é.ddl': save('n INT,\n`é` STRING\n') });
    const { envelope, routes } = await loadTopology(path('t.yaml'));
    expect(envelope).toMatchObject({ schema: parseSchema('`größe` INT, `種類` STRING'), mode: 'PERMISSIVE' });
    expect(routes.map((route) => route.pattern)).toEqual(['404', '1.10', 'true']);
    expect(routes[1].schema).toEqual(parseSchema('n INT, `é` STRING'));
  });

  it('is refused in a legacy code page, by line', async () => {
    const path = scratch({ 't.yaml': Buffer.from(`${BASE}# caf\xE9`, 'latin1') });
    await expect(loadTopology(path('t.yaml'))).rejects.toThrow(/not UTF-8 at line 4; save it as UTF-8/);
  });

  it('is either loaded or refused with a TopologyError, however it is mangled', async () => {
    const text = readFileSync(new URL('../../topologies/orders.yaml', import.meta.url), 'utf8');
    const junk = fc.constantFrom(
      '',
      ':',
      ': ',
      '\n',
      '- ',
      '[',
      '{',
      '}',
      '"',
      '*a',
      '&a ',
      '${',
      '\t',
      '? ',
      ',',
      '|',
      '!',
      '[a: b]',
      'null',
    );
    const edit = fc.tuple(fc.nat(text.length), fc.nat(12), junk);
    const property = fc.asyncProperty(fc.array(edit, { minLength: 1, maxLength: 3 }), async (edits) => {
      const mangled = edits.reduce((all, [at, cut, added]) => all.slice(0, at) + added + all.slice(at + cut), text);
      await parseTopology(mangled, { env: {} }).catch((error) => expect(error).toBeInstanceOf(TopologyError));
    });
    await fc.assert(property, { seed: 3, numRuns: 300 });
  });
});

describe('outside schemas', () => {
  const MORE = `registry: { url: "\${REGISTRY}" }
routes:
  a: { schema: { subject: a-value }, steps: [where: payload.n > 0] }
  b: { schema: { table: public.b, url: "\${DATABASE}" } }
`;
  const env = { REGISTRY: 'http://r', DATABASE: 'postgres://db/x' };

  it('are listed as unchecked offline, with no variable set', async () => {
    expect((await load(MORE, { offline: true, resolveSchema: () => expect.unreachable() })).unchecked).toEqual([
      'topology:6:27  the schema of the subject a-value, and the steps that use it, were not checked',
      'topology:7:25  the schema of the table public.b, and the steps that use it, were not checked',
    ]);
  });

  it('are fetched by the caller', async () => {
    const asked = [];
    const resolveSchema = async (wanted, registry) => {
      asked.push([wanted, registry.url]);
      return parseSchema('n INT, _rescued_data STRING');
    };
    const path = scratch({ 't.yaml': `${BASE}${MORE}  c: { schema: { file: part-0 } }`, 'part-0': 'PAR1' });
    const plan = await loadTopology(path('t.yaml'), { env, resolveSchema });
    expect(asked).toEqual([
      [{ subject: 'a-value' }, 'http://r'],
      [{ table: 'public.b', url: env.DATABASE }, 'http://r'],
      [{ parquetFile: path('part-0') }, 'http://r'],
    ]);
    expect(plan.routes.map((route) => route.schema)).toEqual(Array(3).fill(parseSchema('n INT')));
    expect(plan.unchecked).toEqual([]);
  });

  it('report a failure at their place', async () => {
    const resolveSchema = () => Promise.reject(new Error('it is down'));
    await expect(load(MORE, { env, resolveSchema })).rejects.toThrow(
      'topology:6:27  cannot read the schema of the subject a-value: it is down',
    );
  });
});

describe('routes', () => {
  it('are found by exact name, then by the first glob', async () => {
    const plan = await load('routes: { "in*": {}, "invoice.*": {}, invoice.paid: {}, "a?c": {} }');
    const found = ['invoice.paid', 'invoice.sent', 'a😀c', 'ac', 'constructor'].map(
      (type) => findRoute(plan, type)?.pattern,
    );
    expect(found).toEqual(['invoice.paid', 'in*', 'a?c', undefined, undefined]);
  });

  it('match globs as a regular expression does, without its backtracking', () => {
    const word = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 7 });
    const property = fc.property(word('a', 'b', '*', '?'), word('a', 'b', '*'), (glob, text) => {
      const expression = new RegExp(`^${glob.replaceAll('?', '.').replaceAll('*', '.*')}$`);
      expect(matchesGlob(glob, text)).toBe(expression.test(text));
    });
    fc.assert(property, { seed: 3, numRuns: 2000 });
    expect(matchesGlob(`${'*a'.repeat(50)}b`, 'a'.repeat(10_000))).toBe(false);
  });

  it.each([
    [
      'schema: "type STRING, payload STRING NOT NULL", payload: payload',
      'n INT',
      'type STRING, payload STRUCT<n:INT> NOT NULL',
    ],
    ['schema: "type STRING, payload STRING", payload: payload', undefined, 'type STRING, payload VOID'],
    ['schema: "type INT, payload MAP<STRING,INT>", payload: payload', undefined, 'type INT, payload MAP<STRING,INT>'],
    ['schema: "payload STRUCT<a:INT>", payload: payload', 'n INT', 'payload STRUCT<a:INT,n:INT>, type STRING'],
    ['schema: id STRING, payload: data.object', 'n INT', 'id STRING, type STRING, data STRUCT<object:STRUCT<n:INT>>'],
    ['schema: data STRING, payload: data.object', undefined, 'data STRUCT<object:VOID>, type STRING'],
    ['schema: "type STRING NOT NULL, time STRING"', 'n INT, type STRING', 'type STRING NOT NULL, time STRING, n INT'],
  ])('declare the record from { %s } and %s', async (envelope, schema, expected) => {
    const plan = await parseTopology(`${HEAD}envelope: { type: type, ${envelope} }`);
    const declared = declaredSchema(plan.envelope, { schema: schema && parseSchema(schema) });
    expect(formatSchema(declared, 'ddl')).toBe(ddl(expected));
  });
});

it('takes the brokers from KAFKA_BROKERS where the topology names none', async () => {
  expect((await load('', { env: { KAFKA_BROKERS: 'a:1, b:2' } })).kafka.brokers).toEqual(['a:1', 'b:2']);
});
