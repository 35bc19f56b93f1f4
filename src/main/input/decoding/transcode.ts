// Turns text into UTF-8. What is not valid is an error: replacement characters would merge records that differ.
import { DedupError } from '../../../shared/errors.js';
import type { ReadBuffer } from '../read-buffer.js';
import { type Decode, decodersOf } from './encodings.js';

const PIECE_BYTES = 256 << 10;
/** No byte below this is part of a longer character, in any encoding that has no state. */
const LOWEST_TRAIL_BYTE = 0x30;
const MAX_CHARACTER_BYTES = 4;
const HAS_STATE = /^(utf-16|iso-2022)/;

function invalid(place: string, encoding: string, cause?: unknown): DedupError {
  return new DedupError('ERR_DEDUP_BAD_INPUT', `${place}: the text is not valid ${encoding}`, { cause });
}

async function* transcodeWithState(from: ReadBuffer, encoding: string, name: string): AsyncGenerator<Uint8Array> {
  const decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
  const decode = (piece?: Uint8Array): Buffer => {
    try {
      return Buffer.from(decoder.decode(piece, { stream: piece !== undefined }));
    } catch (error) {
      throw invalid(name, encoding, error);
    }
  };
  for await (const piece of from.drain(PIECE_BYTES)) yield decode(piece);
  yield decode();
}

/** The same bytes, in pieces that end with a whole character. */
async function* wholeCharacters(from: ReadBuffer): AsyncGenerator<Buffer> {
  let held: Buffer[] = [];
  for await (const piece of from.drain(PIECE_BYTES)) {
    let end = piece.length;
    while (end > 0 && piece[end - 1] >= LOWEST_TRAIL_BYTE) end--;
    if (end > 0) {
      yield Buffer.concat([...held, piece.subarray(0, end)]);
      held = [];
    }
    held.push(piece.subarray(end));
  }
  yield Buffer.concat(held);
}

/** The character that the bytes start with, by the first table that has it. */
function firstCharacter(bytes: Buffer, decoders: readonly Decode[]): { text: string; sizeBytes: number } | undefined {
  for (const decode of decoders) {
    for (let sizeBytes = 1; sizeBytes <= Math.min(bytes.length, MAX_CHARACTER_BYTES); sizeBytes++) {
      const text = decode(bytes.subarray(0, sizeBytes));
      if (text === undefined) continue;
      // Node reads a damaged Korean character as a control code and whatever follows.
      return bytes[0] > 0x80 && text < '\xa0' ? undefined : { text, sizeBytes };
    }
  }
  return undefined;
}

/** Decodes up to the first byte that no table has. Halving keeps a few rare characters from slowing the rest. */
function decodeValid(bytes: Buffer, decoders: readonly Decode[], parts: string[]): boolean {
  const whole = decoders[0](bytes);
  if (whole !== undefined) return parts.push(whole) > 0;
  let middle = bytes.length >> 1;
  while (middle > 0 && bytes[middle - 1] >= LOWEST_TRAIL_BYTE) middle--;
  if (middle > 0) {
    return (
      decodeValid(bytes.subarray(0, middle), decoders, parts) && decodeValid(bytes.subarray(middle), decoders, parts)
    );
  }
  for (let at = 0; at < bytes.length; ) {
    const character = firstCharacter(bytes.subarray(at), decoders);
    if (!character) return false;
    parts.push(character.text);
    at += character.sizeBytes;
  }
  return true;
}

async function* transcodeByTables(from: ReadBuffer, encoding: string, name: string): AsyncGenerator<Uint8Array> {
  const decoders = decodersOf(encoding);
  let line = 1;
  for await (const piece of wholeCharacters(from)) {
    const parts: string[] = [];
    const isValid = decodeValid(piece, decoders, parts);
    const text = parts.join('');
    for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) line++;
    if (!isValid) throw invalid(`${name}, line ${line}`, encoding);
    yield Buffer.from(text);
  }
}

export function transcode(from: ReadBuffer, encoding: string, name: string): AsyncGenerator<Uint8Array> {
  return (HAS_STATE.test(encoding) ? transcodeWithState : transcodeByTables)(from, encoding, name);
}
