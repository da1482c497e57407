// Reads the source and everything that a group wrote with Kafka's Java consumer, under read_committed.
import { Catalog } from '../../dist/drift/catalog.js';
import { unaccounted } from '../support/accounted.js';
import { headerText, streamCommitted } from '../support/java-consumer.js';
import { eventFor, isMalformed } from './traffic.js';

/** Each key with its offset. */
export async function readSource(brokers, topic) {
  const offsets = new Map();
  for await (const { key, offset } of streamCommitted(brokers, topic)) offsets.set(key.toString(), offset);
  return offsets;
}

/** Counts each way of being wrong. A repeat is not judged for its order, since at-least-once allows it. */
export async function judge(members, source) {
  const verdict = { records: source.size, lost: 0, repeated: 0, unknown: 0, misplaced: 0, reordered: 0, changed: 0 };
  const unseen = new Set(source.keys());
  const lastOffsets = new Map();
  const catalog = new Catalog();
  /** By `type@version`, the payload's fields in the records written under it. */
  const fieldsUsed = new Map();

  for await (const record of streamCommitted(members.brokers, new RegExp(`^${members.name}\\.(?!drift$)`))) {
    if (record.topic === `${members.name}.schemas`) {
      catalog.apply(record.value.toString());
      continue;
    }
    const key = record.key.toString();
    if (!unseen.delete(key)) {
      verdict[source.has(key) ? 'repeated' : 'unknown']++;
      continue;
    }
    const place = `${record.topic}/${record.partition}`;
    if (source.get(key) < lastOffsets.get(place)) verdict.reordered++;
    lastOffsets.set(place, source.get(key));

    const event = eventFor(key);
    const type = isMalformed(key) ? 'quarantine' : JSON.parse(event).type;
    if (place !== `${members.name}.${type}/${key.split('-')[0]}`) {
      verdict.misplaced++;
    } else if (isMalformed(key)) {
      const named = Number(headerText(record, 'driftgate.error.offset'));
      if (record.value.toString() !== event || named !== source.get(key)) verdict.changed++;
    } else {
      if (record.value.toString() !== event && unaccounted(event, record.value).length > 0) verdict.changed++;
      noteFields(fieldsUsed, record);
    }
  }
  verdict.lost = unseen.size;
  return { ...verdict, outsideSchema: countOutside(fieldsUsed, catalog), ...compareJournals(members.journals()) };
}

function noteFields(fieldsUsed, record) {
  const version = `${headerText(record, 'driftgate.type')}@${headerText(record, 'driftgate.schema.version')}`;
  const fields = fieldsUsed.get(version) ?? new Set();
  for (const name of Object.keys(JSON.parse(record.value).payload)) fields.add(name);
  fieldsUsed.set(version, fields);
}

/** Versions under which a record was written with a field that the schema log does not give them. */
function countOutside(fieldsUsed, catalog) {
  const outside = [...fieldsUsed].filter(([name, used]) => {
    const [type, version] = name.split('@');
    if (!(Number(version) <= catalog.types.get(type)?.version)) return true;
    const { fields } = catalog.types.get(type).schemaAt(Number(version));
    const known = fields.find((field) => field.name === 'payload').type.fields.map((field) => field.name);
    return [...used].some((field) => !known.includes(field));
  });
  return outside.length;
}

function compareJournals(journals) {
  const digests = new Map();
  const disputed = new Set();
  for (const [version, digest] of journals.flat()) {
    if ((digests.get(version) ?? digest) !== digest) disputed.add(version);
    digests.set(version, digest);
  }
  return { versions: digests.size, disputedVersions: disputed.size };
}

/** The counts that ought to be zero and are not. */
export function violations({ records, versions, ...counts }, delivery) {
  if (delivery === 'at-least-once') counts.repeated = 0;
  return Object.fromEntries(Object.entries(counts).filter(([, count]) => count > 0));
}
