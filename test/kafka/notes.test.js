import { expect, test } from 'vitest';
import { coveredBy, readNote } from '../../src/kafka/tools/notes.ts';

const at = (offset, timeMs, partition = 0) => ({ partition, offset, timeMs });

/** About offset 5, written at time 200. The first release wrote no header. */
function noteOf(quarantinedAtMs) {
  const time = (ms) => new Date(ms).toISOString();
  const value = Buffer.from(JSON.stringify({ format: 1, time: time(200), quarantine: { partition: 0, offset: 5 } }));
  const headers = quarantinedAtMs ? [['driftgate.error.time', Buffer.from(time(quarantinedAtMs))]] : [];
  return readNote({ key: Buffer.from('raw/0/7/0000002a'), value, headers }).note;
}

test.each([
  ['an earlier attempt, by a clock that is ahead', at(2, 900), true, true],
  ['a copy of the record that was noted', at(9, 100), true, true],
  ['a record quarantined after the note', at(9, 300), false, false],
  ['the same, in a partition that was added', at(0, 300, 1), false, false],
  ['an earlier one in another partition', at(9, 50, 1), true, true],
  ['a later record with an earlier time than the note', at(9, 150), false, true],
])('%s', (_, sighting, byTodays, byTheFirstReleases) => {
  const isCovered = (note) => coveredBy(note, [at(5, 100), sighting]).includes(sighting);
  expect([isCovered(noteOf(100)), isCovered(noteOf())]).toEqual([byTodays, byTheFirstReleases]);
});

test('a note does not cover what stands at its offset in a quarantine that was recreated', () => {
  expect(coveredBy(noteOf(100), [at(5, 300)])).toEqual([]);
});

test('a note with a value of any other form covers everything', () => {
  const { note } = readNote({ key: Buffer.from('raw/0/7/0000002a'), value: Buffer.from('done'), headers: [] });
  expect(coveredBy(note, [at(5, 300)])).toHaveLength(1);
});
