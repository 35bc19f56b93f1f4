// Reads a file as arrays of lines, and writes lines out. A megabyte at a time is several times faster than `readline`.
import { createReadStream, writeFileSync } from 'node:fs';

export async function* readLines(path: string, encoding: BufferEncoding): AsyncGenerator<string[]> {
  let rest = '';
  for await (const chunk of createReadStream(path, { encoding, highWaterMark: 1 << 20 })) {
    const lines = (rest + chunk).split('\n');
    rest = lines.pop() ?? '';
    yield lines;
  }
  if (rest) yield [rest];
}

export function writeLines(lines: string[], encoding: BufferEncoding): void {
  if (lines.length > 0) writeFileSync(1, `${lines.join('\n')}\n`, encoding);
}

/** Returns a function that says whether a key is new, with one look-up. */
export function firstSeen(): (key: string) => boolean {
  const seen = new Set<string>();
  return (key) => seen.size < seen.add(key).size;
}
