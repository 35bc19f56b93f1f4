// The libzstd that most Linux systems have. It is twice as fast as the one in WebAssembly.
import { loadKoffi } from '../memory/koffi.js';
import type { Libzstd } from './libzstd.js';

/** 1.4.0, from which the calls below are stable. */
const MIN_VERSION = 10400;
const POSITION = 2;

/** Throws if there is none, or no way to call it. */
export function loadSystemLibzstd(): Libzstd {
  if (!['x64', 'arm64'].includes(process.arch)) throw new Error('its buffers are described here for 64 bits');
  const koffi = loadKoffi();
  const library = koffi.load('libzstd.so.1');
  if (library.func('unsigned int ZSTD_versionNumber()')() < MIN_VERSION) throw new Error('libzstd is too old');
  const decompress = library.func('intptr_t ZSTD_decompressStream(uintptr_t, void *, void *)');
  /** A `ZSTD_inBuffer` or a `ZSTD_outBuffer`: an address, a size and a position. */
  const cursorOf = (bytes: Uint8Array): BigUint64Array =>
    BigUint64Array.of(koffi.address(bytes), BigInt(bytes.length), 0n);
  return {
    createContext: library.func('uintptr_t ZSTD_createDCtx()'),
    freeContext: library.func('size_t ZSTD_freeDCtx(uintptr_t)'),
    decode(context, input, output) {
      const [from, to] = [cursorOf(input), cursorOf(output)];
      while (from[POSITION] < input.length) {
        const result = decompress(context, to, from);
        if (result < 0) return result;
      }
      return Number(to[POSITION]);
    },
  };
}
