import { closeSync, openSync, readSync } from 'node:fs';

/** Unpredictable bytes. The device is tried first, because loading Node's crypto module slows a short run. */
export function fillRandom(bytes: Uint8Array<ArrayBuffer>): Uint8Array {
  if (process.platform !== 'linux') return crypto.getRandomValues(bytes);
  try {
    const device = openSync('/dev/urandom', 'r');
    const read = readSync(device, bytes);
    closeSync(device);
    if (read === bytes.length) return bytes;
  } catch {
    // No such device here, or no permission to open it.
  }
  return crypto.getRandomValues(bytes);
}
