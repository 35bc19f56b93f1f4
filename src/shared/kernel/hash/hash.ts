// A key's hash and its digest, computed where the key lies.
import * as L from '../../layout';
import { setting } from '../base/settings';
import { BLOCK_BYTES, finish, hashBlock, hashBlocks } from './nh';
import { pieceAt, pieceBytesOf } from './pieces';
import { siphash128 } from './siphash';
import { xxh64 } from './xxh64';

function hashLong(key: u32, length: u32): u64 {
  let state: u64 = 0;
  for (let done: u32 = 0; done < length; ) {
    const piece = pieceBytesOf(key, length, done);
    state = hashBlocks(state, L.HASH_SECRET, pieceAt(key, done, piece), piece);
    done += piece;
  }
  return state;
}

/** Even the smallest window takes a block, so a far key is longer. */
export function hashKey(key: u32, length: u32): u64 {
  const state = length > BLOCK_BYTES ? hashLong(key, length) : inline.always(hashBlock(L.HASH_SECRET, key, length));
  return inline.always(finish(state, L.HASH_SECRET, length));
}

/** Spreads a custom hash over all 64 bits. It is one-to-one, so it makes no collisions. */
export function spread(custom: u64): u64 {
  return finish(custom, L.HASH_SECRET, 1);
}

export function writeDigest(target: u32, key: u32, length: u32): void {
  if (setting(L.DIGEST_KIND) === L.DIGEST_SIPHASH) {
    siphash128(target, L.DIGEST_SECRET, key, length);
  } else {
    store<u64>(target, xxh64(key, length, load<u64>(L.DIGEST_SECRET)));
    store<u64>(target, xxh64(key, length, load<u64>(L.DIGEST_SECRET + 8)), 8);
  }
}
