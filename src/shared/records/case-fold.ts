// Unicode's full case folding, built from the case mappings that JavaScript has.
import { encode } from '../keys/wtf8.js';

const DOTLESS_I = 0x131;

/** `ß`, `ẞ` and `SS` all become `ss`. */
export function foldCase(character: string): string {
  // Its capital is the plain I, through which it would merge with i.
  if (character.codePointAt(0) === DOTLESS_I) return character;
  return character.toLowerCase().toUpperCase().toLowerCase();
}

/** The scanner's import: the folded WTF-8 in the low bytes, and its length in the top one. */
export function foldCodePoint(codePoint: number): bigint {
  const cell = Buffer.alloc(8);
  cell[7] = encode(foldCase(String.fromCodePoint(codePoint))).copy(cell);
  return cell.readBigUInt64LE();
}
