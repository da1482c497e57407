import { unframe } from '../init/values.ts';
import { resolveOptions } from '../json/options.ts';
import { recordsReader } from '../pipeline/read/records-of.ts';
import { type ReadSettings, readSettings } from '../pipeline/read/unwrap.ts';
import { loadUnzip, packingOf } from '../pipeline/read/unzip.ts';
import type { SchemaRegistry } from '../pipeline/services.ts';
import { DEFAULTS } from '../topology/definition.ts';
import type { Plan } from '../topology/plan.ts';
import type { RawEvent } from './events.ts';

const ONLY_UNZIP: ReadSettings = { format: 'json', decode: [], options: resolveOptions(), limits: DEFAULTS.limits };

/** The records that a run of the topology would read from the events. With no topology, values are only unpacked. */
export async function* unwrappedEvents(events: AsyncIterable<RawEvent>, plan?: Plan): AsyncGenerator<RawEvent> {
  const settings = plan === undefined ? ONLY_UNZIP : readSettings(plan);
  const read = recordsReader(settings);
  if (settings.decode.length > 0) await loadUnzip();
  for await (const event of events) {
    const { value } = event;
    const packing = value === null ? undefined : packingOf(value, 0, value.length);
    if (packing !== undefined) await loadUnzip([packing]);
    if (value === null || (plan === undefined && packing === undefined)) {
      yield event;
      continue;
    }
    const { records, writer = event.writer } = read(value);
    for (const record of records) {
      yield 'code' in record ? { ...event, refusal: record.message } : { ...event, value: record, writer };
    }
  }
}

/** The events of a topic, with each framed value as JSON. It closes the registry. */
export async function* unframedEvents(
  events: AsyncIterable<RawEvent>,
  registry: Pick<SchemaRegistry, 'decoder'> & { close(): unknown },
  topic: string,
): AsyncGenerator<RawEvent> {
  const decoders = new Map();
  try {
    for await (const event of events) {
      const [value] = await unframe([event], (id) => registry.decoder(id, `${topic}-value`), decoders);
      yield value?.isFramed ? { ...event, value: value.bytes, writer: value.writer } : event;
    }
  } finally {
    await registry.close();
  }
}
