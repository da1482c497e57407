import { expect, test } from 'vitest';
import { describePlaces, repairFor } from '../../src/kafka/transactions/repair.ts';

const GROUP = { groupId: 'g', topic: 'raw', partition: 0 };
const open = (topic, startOffset) => ({ topic, partition: 0, producerId: 7, producerEpoch: 3, startOffset });
const latest = (state, producerEpoch = 4) => ({ state, producerId: 7, producerEpoch, timeoutMs: 15_000 });
const tenure = { producerId: 7, producerEpoch: 3, committedEnds: new Map([['out/0', 10]]) };

test.each([
  ['records after the last commit, of a transaction that was aborted', 10, latest('CompleteAbort'), tenure, false],
  ['records that begin before the last commit', 9, latest('CompleteAbort'), tenure, true],
  ['records of a commit whose answer was lost', 10, latest('CompleteCommit', 3), tenure, true],
  ['records from before an abort by a later holder', 10, latest('CompleteAbort', 5), tenure, true],
  ['records from before a fence by a later holder', 10, latest('Empty'), tenure, true],
  ['records of another process', 10, latest('CompleteAbort'), undefined, true],
  ['records of an earlier epoch', 10, latest('CompleteAbort', 5), { ...tenure, producerEpoch: 4 }, true],
])('only what cannot have been committed is aborted: %s', (_, startOffset, last, held, commit) => {
  const left = { partitions: [open('out', startOffset)], groupId: undefined };
  expect(repairFor(left, GROUP, last, held)).toEqual({ ...left, commit });
});

test.each([latest('CompleteAbort'), latest('Empty')])('in doubt the bookmark is aborted first', (last) => {
  const partitions = [open('out', 0), open('notes', 0)];
  expect(repairFor({ partitions, groupId: 'g' }, GROUP, last)).toEqual({ partitions: [], groupId: 'g', commit: false });
  expect(repairFor({ partitions }, { notesTopic: 'notes' }, last)).toEqual({
    partitions: [partitions[1]],
    commit: false,
  });
});

test('a repair that was to commit, and was cut short before it began, still commits the bookmark', () => {
  const left = { partitions: [], groupId: 'g' };
  expect(repairFor(left, GROUP, { ...latest('Empty'), timeoutMs: 60_000 })).toEqual({ ...left, commit: true });
});

test('a warning names a few of the places', () => {
  const partitions = ['a', 'b', 'c', 'd'].map((topic) => open(topic, 0));
  expect(describePlaces({ partitions, groupId: 'g' })).toBe('the offset of group g, a/0, b/0 and 2 more');
});
