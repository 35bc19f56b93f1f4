// Seeded test data. `SEED` picks other data, and `RUNS` multiplies the runs of each property.

export const SEED = Number(process.env.SEED ?? 1);

export const runs = (numRuns) => ({ seed: SEED, numRuns: numRuns * (process.env.RUNS ?? 1) });

export const numbered = (count, prefix = 'key-') => Array.from({ length: count }, (_, i) => prefix + i);

export const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

export const range = (from, to) => Array.from({ length: Math.max(0, to - from) }, (_, i) => from + i);

export function* piecesOf(bytes, pieceBytes) {
  for (let at = 0; at < bytes.length; at += pieceBytes) yield bytes.subarray(at, at + pieceBytes);
}

export function scramble(value) {
  let x = Math.imul(value ^ (value >>> 16), 0x21f0aaad);
  x = Math.imul(x ^ (x >>> 15), 0x735a2d97);
  return (x ^ (x >>> 15)) >>> 0;
}

/** Returns a function that draws a whole number below its argument. */
export function seededRandom(seed = SEED) {
  let state = scramble(seed);
  return (limit) => {
    state = (state + 0x9e3779b9) | 0;
    return scramble(state) % limit;
  };
}

/** The same bytes for the same id and size, and different ones for different ids. At least 4 bytes. */
export function valueFor(id, sizeBytes) {
  const bytes = Buffer.alloc(sizeBytes, scramble(id) & 0xff);
  bytes.writeUInt32LE(id);
  return bytes;
}
