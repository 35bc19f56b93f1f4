// Counts the records that were dropped for an empty key.
//
// Whether the first of them is kept depends on the decider, on other runs and on other machines. So those that were kept
// are counted in the output itself. Once the store has the key, workers drop the rest, and no more output is scanned.
import { missingEnding, withEnding } from '../../shared/records/borders.js';
import { EMPTY_KEYS } from '../../shared/records/scanner/abi.js';
import { Scanner } from '../../shared/records/scanner.js';
import type { Dialect, ScanTotals } from '../../shared/records/types.js';

export class EmptyKeys {
  /** Not the thread's own, whose memory the output may be a view of. */
  #scanner: Scanner | undefined;
  #dialect: Dialect | undefined;
  /** Some were given to the decider, and it has emitted no records since. */
  #isAwaited = false;
  #isFinishing = false;
  #hasAddedColumn = false;
  /** Held records keep the line ends of their own input. */
  #hasLoneCr = false;
  dropped = 0;

  /** Before a batch is decided. */
  expect({ emptyKeys, undecidedEmptyKeys }: ScanTotals, dialect: Dialect): void {
    this.dropped += emptyKeys;
    this.#hasLoneCr ||= Boolean(dialect.loneCr);
    this.#isAwaited ||= undecidedEmptyKeys > 0;
    if (undecidedEmptyKeys > 0) this.#dialect = dialect;
  }

  /** Before the decider emits what it has held back. */
  expectRest(hasAddedColumn: boolean): void {
    this.#isFinishing = true;
    this.#hasAddedColumn = hasAddedColumn;
  }

  subtractKept(kept: Uint8Array): void {
    if (!this.#isAwaited || !this.#dialect || kept.length === 0) return;
    this.#isAwaited = this.#isFinishing;
    const [bytes, dialect] = this.#hasAddedColumn ? withoutFirstColumn(kept, this.#dialect) : [kept, this.#dialect];
    const output: Dialect = {
      ...dialect,
      onError: 'skip',
      loneCr: this.#isFinishing ? this.#hasLoneCr : dialect.loneCr,
    };
    this.#scanner ??= new Scanner();
    this.#scanner.scanBytes(missingEnding(bytes.at(-1), output) ? withEnding(bytes, output) : bytes, output, true);
    this.dropped -= this.#scanner.get(EMPTY_KEYS);
  }
}

/** The same records and keys, as if no number stood before each. */
function withoutFirstColumn(bytes: Uint8Array, dialect: Dialect): [Uint8Array, Dialect] {
  if (dialect.syntax === 'delimited') {
    const keys = dialect.keys.map((column) => Number(column) + 1);
    return [bytes, { ...dialect, keys, columns: (dialect.columns ?? 0) + 1 }];
  }
  const text = Buffer.from(bytes).toString('latin1');
  return [Buffer.from(text.replace(/(?<![^\r\n\0])\d+\t/g, ''), 'latin1'), dialect];
}
