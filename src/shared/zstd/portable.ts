// libzstd compiled to WebAssembly, from the package zstddec.
//
// The package's own streaming method cannot wait for input, and loops for ever on damaged data. So this calls libzstd.
import { type Libzstd, OUT_OF_MEMORY } from './libzstd.js';

/** A `ZSTD_inBuffer` or a `ZSTD_outBuffer` is an address, a size and a position. */
const CURSOR_BYTES = 12;

interface Exports {
  readonly memory: WebAssembly.Memory;
  malloc(sizeBytes: number): number;
  free(address: number): void;
  ZSTD_createDCtx(): number;
  ZSTD_freeDCtx(context: number): void;
  ZSTD_decompressStream(context: number, output: number, input: number): number;
}

async function loadExports(): Promise<Exports> {
  const { ZSTDDecoder } = await import('zstddec/stream');
  let exports: unknown;
  // Given `fetch`, the package reads its own code through an HTTP client.
  Reflect.deleteProperty(globalThis, 'fetch');
  const decoder = new ZSTDDecoder();
  decoder._init = (loaded) => {
    ZSTDDecoder.prototype._init(loaded);
    exports = loaded.instance.exports;
  };
  await decoder.init();
  return exports as Exports;
}

/** `at` has room for two cursors, the input and the output. */
function decodeAt(wasm: Exports, at: number, context: number, input: Uint8Array, output: Uint8Array): number {
  const cursors = (): Uint32Array => new Uint32Array(wasm.memory.buffer, at, 6);
  const inputAt = at + 2 * CURSOR_BYTES;
  const outputAt = inputAt + input.length;
  new Uint8Array(wasm.memory.buffer).set(input, inputAt);
  cursors().set([inputAt, input.length, 0, outputAt, output.length, 0]);
  while (cursors()[2] < input.length) {
    const result = wasm.ZSTD_decompressStream(context, at + CURSOR_BYTES, at);
    if (result < 0) return result;
  }
  output.set(new Uint8Array(wasm.memory.buffer, outputAt, cursors()[5]));
  return cursors()[5];
}

export async function loadPortableLibzstd(): Promise<Libzstd> {
  const wasm = await loadExports();
  return {
    createContext: wasm.ZSTD_createDCtx,
    freeContext: wasm.ZSTD_freeDCtx,
    decode(context, input, output) {
      const at = wasm.malloc(2 * CURSOR_BYTES + input.length + output.length);
      if (!at) return OUT_OF_MEMORY;
      const result = decodeAt(wasm, at, context, input, output);
      wasm.free(at);
      return result;
    },
  };
}
