// Decodes Zstandard where Node cannot, with libzstd compiled to WebAssembly.
//
// The package's own streaming method cannot wait for input, and loops for ever on damaged data. So this calls libzstd.
import { type MessagePort, parentPort } from 'node:worker_threads';
import { ZSTDDecoder } from 'zstddec/stream';
import type { ZstdAnswer, ZstdRequest } from '../shared/messages/zstd.js';

const ERROR_OUT_OF_MEMORY = 64;
/** A `ZSTD_inBuffer` or a `ZSTD_outBuffer` is an address, a size and a position. */
const CURSOR_BYTES = 12;

interface Libzstd {
  readonly memory: WebAssembly.Memory;
  malloc(sizeBytes: number): number;
  free(address: number): void;
  ZSTD_createDCtx(): number;
  ZSTD_freeDCtx(context: number): void;
  /** An error is negative. */
  ZSTD_decompressStream(context: number, output: number, input: number): number;
}

async function loadLibzstd(): Promise<Libzstd> {
  let exports: unknown;
  // Given `fetch`, the package reads its own code through an HTTP client.
  Reflect.deleteProperty(globalThis, 'fetch');
  const decoder = new ZSTDDecoder();
  decoder._init = (loaded) => {
    ZSTDDecoder.prototype._init(loaded);
    exports = loaded.instance.exports;
  };
  await decoder.init();
  return exports as Libzstd;
}

const libzstd = await loadLibzstd();
const contexts = new Map<number, number>();
const port = parentPort as MessagePort;

/** `at` has room for two cursors, the input and the output. */
function decodeAt(at: number, context: number, bytes: Uint8Array, maxBytes: number): ZstdAnswer {
  const cursors = (): Uint32Array => new Uint32Array(libzstd.memory.buffer, at, 6);
  const inputAt = at + 2 * CURSOR_BYTES;
  const outputAt = inputAt + bytes.length;
  new Uint8Array(libzstd.memory.buffer).set(bytes, inputAt);
  cursors().set([inputAt, bytes.length, 0, outputAt, maxBytes, 0]);
  while (cursors()[2] < bytes.length) {
    const result = libzstd.ZSTD_decompressStream(context, at + CURSOR_BYTES, at);
    if (result < 0) return -result;
  }
  return new Uint8Array(libzstd.memory.buffer, outputAt, cursors()[5]).slice();
}

function decode({ input, bytes, maxBytes }: Required<ZstdRequest>): ZstdAnswer {
  const context = contexts.get(input) || libzstd.ZSTD_createDCtx();
  contexts.set(input, context);
  const at = context && libzstd.malloc(2 * CURSOR_BYTES + bytes.length + maxBytes);
  if (!at) return ERROR_OUT_OF_MEMORY;
  const answer = decodeAt(at, context, bytes, maxBytes);
  libzstd.free(at);
  return answer;
}

port.on('message', (request: ZstdRequest) => {
  if (request.bytes) {
    const answer = decode(request as Required<ZstdRequest>);
    port.postMessage(answer, typeof answer === 'number' ? [] : [answer.buffer as ArrayBuffer]);
  } else {
    libzstd.ZSTD_freeDCtx(contexts.get(request.input) ?? 0);
    contexts.delete(request.input);
  }
});
