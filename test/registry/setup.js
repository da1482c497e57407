import { onTestFinished } from 'vitest';
import { openRegistry } from '../../src/registry/registry.ts';
import { parseSchema } from '../../src/schema/parse.ts';
import { startRegistryDouble } from '../support/registry-double.js';

/** An empty registry for one test. `open` gives a client of its own, as another member or a restart has. */
export async function setUp(doubleOptions) {
  const double = await startRegistryDouble(doubleOptions);
  onTestFinished(double.stop);
  const open = (settings, options) => {
    const registry = openRegistry({ url: double.url, ...settings }, options);
    onTestFinished(registry.close);
    return registry;
  };
  return { double, url: double.url, open };
}

/** Output schemas, from DDL. */
export const versionsOf = (...ddls) => ddls.map((ddl) => parseSchema(`${ddl}, _rescued_data STRING`));

export function idOf(publication, json = '{}') {
  return publication.encode(Buffer.from(json), 0, json.length).readUInt32BE(1);
}

export function answerWith(status, body = '') {
  return (_request, response) => Boolean(response.writeHead(status).end(body));
}
