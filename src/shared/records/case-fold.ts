// Unicode's full case folding, built from the case mappings that JavaScript has.

const DOTLESS_I = 0x131;

/** `ß`, `ẞ` and `SS` all become `ss`. */
export function foldCase(character: string): string {
  // Its capital is the plain I, through which it would merge with i.
  if (character.codePointAt(0) === DOTLESS_I) return character;
  return character.toLowerCase().toUpperCase().toLowerCase();
}

/** The scanner's import: the folded UTF-8 in the low bytes, and its length in the top one. */
export function foldCodePoint(codePoint: number): bigint {
  const cell = Buffer.alloc(8);
  cell[7] = cell.write(foldCase(String.fromCodePoint(codePoint)));
  if (codePoint >= 0xd800 && codePoint < 0xe000) {
    // A lone surrogate would be written as U+FFFD, and keeps its WTF-8 form instead.
    cell.set([0xed, 0x80 | ((codePoint >> 6) & 0x3f), 0x80 | (codePoint & 0x3f)]);
  }
  return cell.readBigUInt64LE();
}
