// A recipe's input, and the right output of each mode, which follows from the ids alone.
import { NEWLINE } from './fingerprints.js';
import type { Recipe } from './recipes.js';

const CHUNK_BYTES = 1 << 20;
const MAX_LINE_BYTES = 1024;

/** Whether a mode prints a line that is the `nth` of the `total` with its id. */
const PRINTS = {
  input: () => true,
  first: (nth) => nth === 1,
  count: (nth) => nth === 1,
  last: (nth, total) => nth === total,
  unique: (_, total) => total === 1,
  repeated: (nth, total) => nth === 1 && total > 1,
} satisfies Record<string, (nth: number, total: number) => boolean>;

/** The values of `--keep`, and `--count`. */
export type Mode = Exclude<keyof typeof PRINTS, 'input'>;

/** How many lines have each id. */
export function tally({ lines, idCount, draw }: Recipe): Uint32Array {
  const totals = new Uint32Array(idCount);
  for (let line = 0; line < lines; line++) totals[draw(line, idCount)]++;
  return totals;
}

/** Each chunk is overwritten by the next. */
export function* generate(recipe: Recipe, totals: Uint32Array, what: Mode | 'input'): Generator<Buffer> {
  const bytes = Buffer.allocUnsafe(CHUNK_BYTES + MAX_LINE_BYTES);
  const seen = what === 'input' ? undefined : new Uint32Array(recipe.idCount);
  const prints = PRINTS[what];
  let line = 0;
  const fill = (): number => {
    let at = line === 0 ? bytes.write(recipe.header ?? '') : 0;
    for (; line < recipe.lines && at < CHUNK_BYTES; line++) {
      const id = recipe.draw(line, recipe.idCount);
      if (seen && !prints(++seen[id], totals[id])) continue;
      if (what === 'count') at += bytes.write(`${totals[id]}\t`, at, 'latin1');
      at = recipe.write(bytes, at, id, line);
      bytes[at++] = NEWLINE;
    }
    return at;
  };
  while (line < recipe.lines) yield bytes.subarray(0, fill());
}
