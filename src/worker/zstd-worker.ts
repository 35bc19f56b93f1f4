// Decodes Zstandard where Node cannot.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { shielded } from '../shared/memory/shield.js';
import type { ZstdAnswer, ZstdRequest } from '../shared/messages/zstd.js';
import { type Libzstd, OUT_OF_MEMORY } from '../shared/zstd/libzstd.js';
import { loadPortableLibzstd } from '../shared/zstd/portable.js';
import { loadSystemLibzstd } from '../shared/zstd/system.js';

async function loadLibzstd(): Promise<Libzstd> {
  try {
    return shielded(workerData, loadSystemLibzstd);
  } catch {
    return loadPortableLibzstd();
  }
}

const libzstd = await loadLibzstd();
const contexts = new Map<number, number>();
const port = parentPort as MessagePort;
/** Takes the next output. */
let buffer = new ArrayBuffer(0);

function decode(input: number, bytes: Uint8Array, maxBytes: number): ZstdAnswer {
  const context = contexts.get(input) || libzstd.createContext();
  contexts.set(input, context);
  if (buffer.byteLength < maxBytes) buffer = new ArrayBuffer(maxBytes);
  const result = context ? libzstd.decode(context, bytes, new Uint8Array(buffer, 0, maxBytes)) : OUT_OF_MEMORY;
  if (result < 0) return -result;
  // Whoever holds the answers counts only their own bytes.
  const answer = new Uint8Array(buffer, 0, result);
  return result * 2 < buffer.byteLength ? answer.slice() : answer;
}

port.on('message', ({ input, bytes, maxBytes = 0, spare }: ZstdRequest) => {
  if (spare && spare.byteLength > buffer.byteLength) buffer = spare;
  if (bytes) {
    const answer = decode(input, bytes, maxBytes);
    port.postMessage(answer, typeof answer === 'number' ? [] : [answer.buffer as ArrayBuffer]);
  } else {
    libzstd.freeContext(contexts.get(input) ?? 0);
    contexts.delete(input);
  }
});
