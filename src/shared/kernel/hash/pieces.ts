// A far key passes through the window a piece at a time. Any other key is a single piece.
import * as L from '../../layout';
import { readFarKey } from '../base/host';
import { windowKeys } from '../base/settings';
import { windowPart } from '../base/thread-slot';

/** All but the last are a multiple of 512 bytes. */
export function pieceBytesOf(key: u32, length: u32, done: u32): u32 {
  return key === L.FAR_KEY ? min(length - done, windowKeys * 32) : length;
}

export function pieceAt(key: u32, done: u32, pieceBytes: u32): u32 {
  if (key !== L.FAR_KEY) return key;
  readFarKey(windowPart(L.WINDOW_DATA), done, pieceBytes);
  return windowPart(L.WINDOW_DATA);
}
