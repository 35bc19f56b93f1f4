// The first bytes by which compression, byte-order marks and files that are no text are known.

/** The first that fits counts. */
const SIGNATURES: [string, string][] = Object.entries({
  gzip: '1f8b08',
  zstd: '28b52ffd',
  'utf-8': 'efbbbf',
  'UTF-32LE text': 'fffe0000',
  'UTF-32BE text': '0000feff',
  'utf-16le': 'fffe',
  'utf-16be': 'feff',
  'a ZIP archive or a workbook': '504b0304',
  'an old Excel workbook': 'd0cf11e0a1b11ae1',
  'compressed with xz': 'fd377a585a00',
  ...Object.fromEntries([...'123456789'].map((level) => [`compressed with bzip2 -${level}`, `425a683${level}314159`])),
  'a Parquet file': '5041523115',
});
// pzstd starts with a frame that is to be skipped.
for (const digit of '0123456789abcdef') SIGNATURES.push(['zstd', `5${digit}2a4d18`]);

const FIRST_PAIRS = new Set(SIGNATURES.map(([, hex]) => Number.parseInt(hex.slice(0, 4), 16)));

export const isSpace = (byte: number): boolean => byte === 0x20 || (byte >= 0x09 && byte <= 0x0d);

export function signatureOf(bytes: Buffer): string | undefined {
  if (!FIRST_PAIRS.has((bytes[0] << 8) | bytes[1])) return undefined;
  const head = bytes.toString('hex', 0, 8);
  return SIGNATURES.find(([, hex]) => head.startsWith(hex))?.[0];
}

/** Whether more bytes could make these a signature. */
export function mayBecomeSignature(bytes: Buffer): boolean {
  const head = bytes.toString('hex', 0, 8);
  return SIGNATURES.some(([, hex]) => hex.length > head.length && hex.startsWith(head));
}
