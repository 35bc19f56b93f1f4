// Encodes the strings of a source, which may be cut between the halves of a surrogate pair.
import { encode } from '../../shared/keys/wtf8.js';

export class StringPieces {
  #half = '';

  encode(piece: string): Uint8Array {
    const text = this.#half + piece;
    const end = text.charCodeAt(text.length - 1) >> 10 === 0x36 ? text.length - 1 : text.length;
    this.#half = text.slice(end);
    return encode(text.slice(0, end));
  }

  /** The half of a pair that is left when bytes follow, or nothing does. */
  flush(): Uint8Array {
    const bytes = encode(this.#half);
    this.#half = '';
    return bytes;
  }
}
