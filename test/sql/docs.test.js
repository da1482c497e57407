import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { compileSteps, fromJson } from '../../src/index.ts';
import { compileRowWriter } from '../../src/json/write.ts';
import { FUNCTION_NAMES } from '../../src/sql/functions/table.ts';
import { STEPS } from '../../src/sql/steps.ts';

const page = (name) => readFileSync(new URL(`../../docs/${name}`, import.meta.url), 'utf8');
const section = (text, heading) => text.split(`${heading}\n`)[1].split('\n#')[0];
const block = (text, language) => text.split(`\`\`\`${language}\n`)[1].split('\n```')[0];

test('the docs list exactly the functions that there are', () => {
  const listed = section(page('spark.md'), '### SQL functions').match(/(?<=`)\w+(?=`)/g);
  expect(listed.toSorted()).toEqual(FUNCTION_NAMES.toSorted());
});

test.each(Object.keys(STEPS))('the example of %s gives the rows that the docs show', (name) => {
  const text = page('steps.md');
  const [schema, example] = [block(text, 'sql'), section(text, `## ${name}`)];
  const compiled = compileSteps(schema, parse(block(example, 'yaml')));
  const rows = compiled.run(fromJson(block(text, 'jsonl'), schema)).map(compileRowWriter(compiled.schema, 'keep'));
  expect(rows.join('\n')).toBe(block(example, 'jsonl'));
  expect(text).toContain(STEPS[name].description);
});

test.each(Object.entries(STEPS))("the table's example of %s compiles", (name, { example }) => {
  const step = parse(example);
  const schema = 'event_id STRING, ts TIMESTAMP, payload STRUCT<email: STRING, items: ARRAY<INT>>';
  expect(Object.keys(step)).toEqual([name]);
  expect(() => compileSteps(schema, [step])).not.toThrow();
});
