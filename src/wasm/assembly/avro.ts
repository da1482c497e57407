/**
 * AssemblyScript. Writes a JSON record as Avro, byte for byte as `formats/avro/encoder.ts` does, and is UNSURE of all but
 * the common values. Each `write` function takes a token's address and gives the address after it, or 0.
 */
import {
  ARRAY,
  BOOLEAN,
  CHILD,
  FIRST_FIELD,
  KEY_LENGTH,
  KIND,
  NO_TAG,
  NOTHING,
  NULL_TAG,
  SIBLING,
  STRING,
  STRUCT,
  SUCCESSOR,
  TAG,
  TAKES_NULL,
  TIMESTAMP,
  UNSURE,
  WRITTEN_END,
  WRITTEN_IN_OBJECT,
  WRITTEN_START,
} from '../layout';
import { fillCount, out, putByte, putBytes, putLong, startOutput } from './avro-output';
import { writeNumber, writeString } from './avro-scalars';
import { byteAt, CLOSE_BRACE, CLOSE_BRACKET, COMMA, OPEN_BRACE, OPEN_BRACKET, skipSpace } from './bytes';
import { findField, hasFlag } from './nodes';
import { readTimestamp, skipBoolean, skipNull, skipTimestamp } from './scalars';

let objects: u64 = 0;
let limit: usize = 0;

/** Gives the address after what it wrote. */
export function writeAvro(root: usize, start: usize, end: usize, target: usize, maxTarget: usize): isize {
  const following = v128.load(end);
  v128.store(end, i8x16.splat(0));
  startOutput(target);
  limit = maxTarget;
  const isWritten = writeValue(root, start) === end;
  v128.store(end, following);
  return isWritten ? out : UNSURE;
}

function writeValue(node: usize, start: usize): usize {
  if (out > limit) return 0;
  const afterNull = skipNull(start);
  if (afterNull !== 0) return putNull(node) ? afterNull : 0;
  const tag = byteAt(node - TAG);
  if (tag !== NO_TAG) putByte(tag);
  switch (byteAt(node + KIND)) {
    case NOTHING:
      return 0;
    case STRUCT:
      return writeStruct(node, start);
    case ARRAY:
      return writeArray(node, start);
    case STRING:
      return writeString(start);
    case BOOLEAN:
      return writeBoolean(start);
    case TIMESTAMP:
      return writeTimestamp(start);
    default:
      return writeNumber(node, start);
  }
}

function putNull(node: usize): bool {
  putByte(byteAt(node - NULL_TAG));
  return hasFlag(node, TAKES_NULL);
}

/** Members are written as they come. */
function writeStruct(node: usize, start: usize): usize {
  const first = load<usize>(node - FIRST_FIELD);
  if (byteAt(start) !== OPEN_BRACE || first === 0) return 0;
  const object = ++objects;
  const written = out;
  // The field that is due in the schema's order: 0 after the last, and the struct itself once one has come out of turn.
  let due = first;
  let at = skipSpace(start + 1);
  let hasMore = byteAt(at) !== CLOSE_BRACE;
  let guess = node + CHILD;
  while (hasMore) {
    const field = findField(guess, at);
    if (field === 0) return 0;
    guess = field + SUCCESSOR;
    due = field === due ? after(field, first) : node;
    store<u64>(field - WRITTEN_IN_OBJECT, object);
    store<usize>(field - WRITTEN_START, out);
    at = writeValue(field, skipSpace(at + load<usize>(field, KEY_LENGTH)));
    if (at === 0) return 0;
    store<usize>(field - WRITTEN_END, out);
    at = skipSpace(at);
    hasMore = byteAt(at) === COMMA;
    if (hasMore) at = skipSpace(at + 1);
  }
  if (byteAt(at) !== CLOSE_BRACE || out > limit) return 0;
  if (due === node) return putInOrder(first, object, written) ? at + 1 : 0;
  for (; due !== 0; due = after(due, first)) if (!putNull(due)) return 0;
  return at + 1;
}

function after(field: usize, first: usize): usize {
  const next = load<usize>(field, SIBLING);
  return next === first ? 0 : next;
}

/** Writes the fields again, with a null for each that is absent, and moves them back to `written`. */
function putInOrder(first: usize, object: u64, written: usize): bool {
  const copy = out;
  for (let field = first; field !== 0; field = after(field, first)) {
    if (load<u64>(field - WRITTEN_IN_OBJECT) === object) {
      putBytes(load<usize>(field - WRITTEN_START), load<usize>(field - WRITTEN_END));
    } else if (!putNull(field)) return false;
  }
  const length = out - copy;
  memory.copy(written, copy, length);
  startOutput(written + length);
  return true;
}

/** As one block: the count, the items, and a zero. */
function writeArray(node: usize, start: usize): usize {
  if (byteAt(start) !== OPEN_BRACKET) return 0;
  const element = load<usize>(node, CHILD);
  const countPlace = out;
  putByte(0);
  let at = skipSpace(start + 1);
  let hasMore = byteAt(at) !== CLOSE_BRACKET;
  let count = 0;
  for (; hasMore; count++) {
    at = writeValue(element, at);
    if (at === 0) return 0;
    at = skipSpace(at);
    hasMore = byteAt(at) === COMMA;
    if (hasMore) at = skipSpace(at + 1);
  }
  if (count > 0) {
    fillCount(countPlace, count);
    putByte(0);
  }
  return byteAt(at) === CLOSE_BRACKET ? at + 1 : 0;
}

function writeBoolean(start: usize): usize {
  const end = skipBoolean(start);
  putByte(end - start === 4 ? 1 : 0);
  return end;
}

function writeTimestamp(start: usize): usize {
  const end = skipTimestamp(start);
  if (end !== 0) putLong(readTimestamp(start, end));
  return end;
}
