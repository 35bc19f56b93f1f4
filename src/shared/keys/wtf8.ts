// Strings as bytes. This is UTF-8, except that a lone surrogate gets the three bytes its code point would have
// (WTF-8). Plain UTF-8 would turn every one into U+FFFD, and so merge different strings.

const LONE_SURROGATE = /\p{Surrogate}/gu;

/** In every Node that we support, though not in TypeScript's library for it. */
type WellFormed = { isWellFormed(): boolean };

export function isWellFormed(text: string): boolean {
  return (text as unknown as WellFormed).isWellFormed();
}

export function encode(text: string): Buffer {
  const bytes = Buffer.from(text);
  if (isWellFormed(text)) return bytes;
  // U+FFFD is three bytes too, so each is overwritten where it stands.
  let offset = 0;
  let done = 0;
  for (const { index } of text.matchAll(LONE_SURROGATE)) {
    const unit = text.charCodeAt(index);
    offset += Buffer.byteLength(text.slice(done, index));
    bytes[offset++] = 0xed;
    bytes[offset++] = 0x80 | ((unit >> 6) & 0x3f);
    bytes[offset++] = 0x80 | (unit & 0x3f);
    done = index + 1;
  }
  return bytes;
}

function decodeSurrogates(bytes: Buffer): string {
  const parts: string[] = [];
  let done = 0;
  for (let at = bytes.indexOf(0xed); at !== -1; at = bytes.indexOf(0xed, at + 1)) {
    if ((bytes[at + 1] & 0xe0) !== 0xa0 || (bytes[at + 2] & 0xc0) !== 0x80) continue;
    const unit = 0xd000 | ((bytes[at + 1] & 0x3f) << 6) | (bytes[at + 2] & 0x3f);
    parts.push(bytes.toString('utf8', done, at), String.fromCharCode(unit));
    done = at + 3;
  }
  parts.push(bytes.toString('utf8', done));
  return parts.join('');
}

/** A flat string. It keeps a leading U+FEFF, and has U+FFFD for bytes that are not WTF-8. */
export function decode(bytes: Buffer, start: number, end: number): string {
  const text = bytes.toString(undefined, start, end);
  return text.includes('\ufffd') ? decodeSurrogates(bytes.subarray(start, end)) : text;
}
