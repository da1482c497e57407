import { parseSchema } from '../../src/schema/parse.ts';

/** A topic held in an array, in the form that `exportTopic` reads. */
export class MemoryTopic {
  topic = 'shop.t';
  records = [];
  versions = [];

  /** Adds a version of the schema, and records under it. */
  write(ddl, ...values) {
    this.versions.push(parseSchema(ddl));
    for (const value of values) this.add({ value });
    return this;
  }

  add({ partition = 0, value, key = null, ...rest }) {
    const offset = (this.records.findLast((record) => record.partition === partition)?.offset ?? -1) + 1;
    const bytes = (content) => (content === null ? null : Buffer.from(content));
    this.records.push({ partition, offset, key: bytes(key), value: bytes(value), headers: [], ...rest });
  }

  async *read(from) {
    for (const record of this.records) {
      if (record.offset >= (from.get(record.partition) ?? 0)) yield record;
    }
  }

  toJson(record) {
    return record.value;
  }

  async schemas() {
    return this.versions;
  }
}
