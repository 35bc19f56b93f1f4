// Recognises UTF-16 and UTF-32 that have no byte-order mark. Cut at single bytes, their records would be halves of others.
import { isUtf8 } from 'node:buffer';
import { DedupError } from '../../../shared/errors.js';
import { isWellFormed } from '../../../shared/keys/wtf8.js';
import { LF } from '../../../shared/records/scanner.js';
import type { Reading } from '../options.js';

const JUDGED_BYTES = 8 << 10;

const isControl = (code: number): boolean => code < 0x09 || (code > 0x0d && code < 0x1a);

function unitsOf(bytes: Buffer, unitBytes: number, isBigEndian: boolean): number[] {
  return Array.from({ length: Math.floor(bytes.length / unitBytes) }, (_, index) =>
    isBigEndian ? bytes.readUIntBE(index * unitBytes, unitBytes) : bytes.readUIntLE(index * unitBytes, unitBytes),
  );
}

/** How many units have a high byte of 0, or none if the bytes are not text in UTF-16 of this order. */
function evidenceOfUtf16(bytes: Buffer, isBigEndian: boolean): number {
  const units = unitsOf(bytes, 2, isBigEndian);
  const text = String.fromCharCode(...units).replace(/[\ud800-\udbff]$/, '');
  if (units.some(isControl) || !isWellFormed(text)) return 0;
  const narrow = units.filter((unit) => unit < 0x100).length;
  const lineEnds = units.filter((unit) => unit === LF).length;
  const isLatin = units.length >= 3 && narrow * 3 >= units.length * 2;
  // In other scripts, few but the line ends have a zero. One stray NUL in ordinary text must not pass for that.
  const lfBytes = bytes.filter((byte) => byte === LF).length;
  const isOtherScript = lineEnds > 0 && (lineEnds * 2 > lfBytes || (!isUtf8(bytes) && lineEnds * 16 > lfBytes));
  const hasOwnBlock = narrow > 1 && units.filter((unit) => unit >= 0x100 && unit < 0x2000).length * 2 > units.length;
  return isLatin || isOtherScript || hasOwnBlock ? narrow : 0;
}

function isUtf32(bytes: Buffer, isBigEndian: boolean): boolean {
  const units = unitsOf(bytes, 4, isBigEndian);
  return units.length >= 2 && units.every((unit) => unit <= 0x10ffff && !isControl(unit));
}

export function refuseWideText(sample: Buffer, name: string, { spell }: Reading): void {
  const bytes = sample.subarray(0, JUDGED_BYTES);
  if (!bytes.includes(0)) return;
  const refuse = (encoding: string, advice: string): never => {
    const problem = `${name} looks like ${encoding} text with no byte-order mark`;
    const raw = `${spell('binary')} to compare its raw bytes`;
    throw new DedupError('ERR_DEDUP_BAD_INPUT', `${problem}. ${advice} ${raw}.`);
  };
  if (isUtf32(bytes, false) || isUtf32(bytes, true)) refuse('UTF-32', 'Convert it to UTF-8 first, or use');
  const [little, big] = [evidenceOfUtf16(bytes, false), evidenceOfUtf16(bytes, true)];
  const encoding = big > little ? 'utf-16be' : 'utf-16le';
  if (little + big > 0) refuse(encoding.toUpperCase(), `Use ${spell('encoding', encoding)}, or`);
}
