// Sorts keys into partitions by a keyed hash, for spilling. Within a partition they keep their order.

import { BLOCK_BYTES, finish, hashBlock, hashBlocks } from '../../kernel/hash/nh';
import {
  ANSWERS_AT,
  KEY_ENDS_AT,
  KEY_STARTS_AT,
  KEYS,
  PARTITION_ENDS_AT,
  PARTITION_SECRET_AT,
  PARTITIONS,
} from './abi';
import { byteAt, copy } from './bytes';
import { get } from './control';
import { reserve } from './key';

/** Room after each partition for what `copy` writes past its end. */
const GAP_BYTES: u32 = 16;

function partitionOf(start: u32, end: u32): u32 {
  const length = end - start;
  const state =
    length > BLOCK_BYTES
      ? hashBlocks(0, PARTITION_SECRET_AT, start, length)
      : inline.always(hashBlock(PARTITION_SECRET_AT, start, length));
  return u32(inline.always(finish(state, PARTITION_SECRET_AT, length)) >> 32) % PARTITIONS;
}

function cursorOf(partition: u32): u32 {
  return PARTITION_ENDS_AT + (partition << 2);
}

/** Sets each key's answer to its partition, and each partition's cursor to the size of its keys. */
function measure(): void {
  memory.fill(PARTITION_ENDS_AT, 0, PARTITIONS << 2);
  for (let key: u32 = 0; key < get(KEYS); key++) {
    const start = load<u32>(get(KEY_STARTS_AT) + (key << 2));
    const end = load<u32>(get(KEY_ENDS_AT) + (key << 2));
    const partition = partitionOf(start, end);
    store<u8>(get(ANSWERS_AT) + key, partition);
    store<u32>(cursorOf(partition), load<u32>(cursorOf(partition)) + 4 + end - start);
  }
}

/** Writes the partitions one after another at `to`, each key after its length as a u32. Returns their size. */
export function partitionKeys(to: u32): u32 {
  measure();
  let next = to;
  for (let partition: u32 = 0; partition < PARTITIONS; partition++) {
    const sizeBytes = load<u32>(cursorOf(partition));
    store<u32>(cursorOf(partition), next);
    store<u32>(cursorOf(PARTITIONS + partition), next);
    next += sizeBytes + GAP_BYTES;
  }
  reserve(next, 0);
  for (let key: u32 = 0; key < get(KEYS); key++) {
    const start = load<u32>(get(KEY_STARTS_AT) + (key << 2));
    const sizeBytes = load<u32>(get(KEY_ENDS_AT) + (key << 2)) - start;
    const cursor = cursorOf(byteAt(get(ANSWERS_AT) + key));
    store<u32>(load<u32>(cursor), sizeBytes);
    store<u32>(cursor, inline.always(copy(load<u32>(cursor) + 4, start, sizeBytes)));
  }
  return closeGaps(to);
}

function closeGaps(to: u32): u32 {
  let packedBytes: u32 = 0;
  for (let partition: u32 = 0; partition < PARTITIONS; partition++) {
    const start = load<u32>(cursorOf(PARTITIONS + partition));
    const sizeBytes = load<u32>(cursorOf(partition)) - start;
    memory.copy(to + packedBytes, start, sizeBytes);
    packedBytes += sizeBytes;
    store<u32>(cursorOf(partition), packedBytes);
  }
  return packedBytes;
}
