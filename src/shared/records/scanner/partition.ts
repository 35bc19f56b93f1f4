// Sorts keys into partitions by a seeded hash, for spilling. Within a partition they keep their order.
import { ANSWERS_AT, KEY_ENDS_AT, KEY_STARTS_AT, KEYS, PARTITION_ENDS_AT, PARTITIONS } from './abi';
import { byteAt, copy } from './bytes';
import { get } from './control';
import { reserve } from './key';

/** Room after each partition for what `copy` writes past its end. */
const GAP_BYTES: u32 = 16;

function mix(state: u64, word: u64): u64 {
  const product = (state ^ word) * (((0x9e3779b9 as u64) << 32) | 0x7f4a7c15);
  return product ^ (product >> 29);
}

function partitionOf(start: u32, end: u32, seed: u32): u32 {
  let state = inline.always(mix(seed, ((end - start) as u64) << 32));
  let at = start;
  for (; at + 8 <= end; at += 8) state = inline.always(mix(state, load<u64>(at)));
  state = inline.always(mix(state, load<u64>(at) & (((1 as u64) << ((end - at) << 3)) - 1)));
  return ((inline.always(mix(state, seed)) >> 40) as u32) % PARTITIONS;
}

function cursorOf(partition: u32): u32 {
  return PARTITION_ENDS_AT + (partition << 2);
}

/** Sets each key's answer to its partition, and each partition's cursor to the size of its keys. */
function measure(seed: u32): void {
  memory.fill(PARTITION_ENDS_AT, 0, PARTITIONS << 2);
  for (let key: u32 = 0; key < get(KEYS); key++) {
    const start = load<u32>(get(KEY_STARTS_AT) + (key << 2));
    const end = load<u32>(get(KEY_ENDS_AT) + (key << 2));
    const partition = partitionOf(start, end, seed);
    store<u8>(get(ANSWERS_AT) + key, partition);
    store<u32>(cursorOf(partition), load<u32>(cursorOf(partition)) + 4 + end - start);
  }
}

/** Writes the partitions one after another at `to`, each key after its length as a u32. Returns their size. */
export function partitionKeys(to: u32, seed: u32): u32 {
  measure(seed);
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
