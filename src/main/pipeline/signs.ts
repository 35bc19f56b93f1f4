// Weighs the signs that the scanner saw in one input, and words the notices that they call for.
import * as abi from '../../shared/records/scanner/abi.js';
import type { Sighting } from '../../shared/records/types.js';
import type { Content } from '../input/input.js';
import { counted, type Notice } from '../input/notices.js';
import type { Reading } from '../input/options.js';

export class Signs {
  readonly #rows = new Array<number>(abi.SIGNS).fill(0);
  readonly #firstLines = new Array<number>(abi.SIGNS).fill(0);

  /** In input order. `linesBefore` stand before the chunk. */
  add(sightings: readonly Sighting[], linesBefore: number): void {
    for (const sighting of sightings) {
      this.#rows[sighting.sign] += sighting.rows;
      this.#firstLines[sighting.sign] ||= linesBefore + sighting.linesBefore + 1;
    }
  }

  notices({ name, dialect }: Content, { spell, keys }: Reading): Notice[] {
    const rows = this.#rows;
    const notices: Notice[] = [];
    const announce = (code: Notice['code'], sign: number, text: string): void => {
      const others = rows[sign] > 1 ? `, the first of ${counted(rows[sign], 'such row')}` : '';
      notices.push({ code, message: `${name}, line ${this.#firstLines[sign]}${others}: ${text}` });
    };
    if (rows[abi.SIGN_WIDE_ROW] > 0) {
      const effect = keys.length > 0 ? ', so the key may come from the wrong one' : '';
      const advice = `Quote the values that hold the delimiter, or see ${spell('delimiter')}, ${spell('quote')} and ${spell('skipLines')}.`;
      announce(
        'DEDUP_WIDE_ROWS',
        abi.SIGN_WIDE_ROW,
        `more fields than the header's ${dialect.header?.columns}${effect}. ${advice}`,
      );
    }
    const choice = `Use ${spell('quote', 'double')} if fields are quoted, and ${spell('quote', 'none')} if not.`;
    if (rows[abi.SIGN_HIDDEN_ROWS] > 0) {
      announce(
        'DEDUP_GUESSED_QUOTES',
        abi.SIGN_HIDDEN_ROWS,
        `took what may be several rows or fields for one quoted field. ${choice}`,
      );
    } else if (this.#mayHaveCutCells()) {
      announce(
        'DEDUP_GUESSED_QUOTES',
        rows[abi.SIGN_FIRST_QUOTE] > 0 ? abi.SIGN_FIRST_QUOTE : abi.SIGN_ONLY_QUOTE,
        `took a quote for text, though it may open a field. ${choice}`,
      );
    } else if (rows[abi.SIGN_INNER_QUOTE] > 0 && rows[abi.SIGN_QUOTED_KEY] > 0) {
      announce(
        'DEDUP_GUESSED_QUOTES',
        abi.SIGN_QUOTED_KEY,
        `compared a field without its quotes, though elsewhere quotes are text. ${choice}`,
      );
    }
    return notices;
  }

  /**
   * A spreadsheet's cell that was taken for text leaves a quote at a field's start and one at an end, and none inside.
   * Quotes that are all whole fields are rather words.
   */
  #mayHaveCutCells(): boolean {
    const rows = this.#rows;
    const [first, last, only] = [abi.SIGN_FIRST_QUOTE, abi.SIGN_LAST_QUOTE, abi.SIGN_ONLY_QUOTE].map(
      (sign) => rows[sign],
    );
    return Math.min(first + only, last + only, first + last) > 0 && rows[abi.SIGN_INNER_QUOTE] === 0;
  }
}
