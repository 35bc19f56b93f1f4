// The kernel as the host sees it. `kernel/index.ts` names the file that documents each export.
// Booleans come out as 0 or 1, and an address of 2 GiB or more comes out negative.
import kernelBase64 from '#wasm/kernel';

export interface Kernel {
  bind(id: number): void;
  applyToKey(op: number, key: number, length: number): number;
  applyToKeys(op: number, from: number, end: number, bias: number, columns: number): number;
  locateKey(key: number, length: number): number;
  locatedAt(): number;
  applyToKnown(op: number, entry: number, moment: number): number;
  applyToHandle(op: number, handle: number): number;
  applyToHandles(op: number, end: number, weighted: boolean): number;
  chooseHome(key: number, length: number, isStored: boolean, first: number, end: number): number;
  chooseHomes(count: number, bias: number, areStored: boolean, first: number, end: number): void;
  commitEachAlone(end: number): void;
  latestCount(): number;
  readFingerprints(end: number): void;
  takeBack(end: number): void;
  readCounts(end: number): void;
  sampleHeap(address: number, now: number): number;
  exportSegment(segment: number, addedOnly: boolean, minCount: number): void;
  advanceFlushGeneration(): void;
  advanceSweepGeneration(): void;
  wantSweep(): void;
  sweepStep(step: number, pressed: boolean): void;
  sweepWork(): number;
  sweepWaiting(): void;
  adopt(id: number): void;
  enter(): void;
  leave(): void;
  claimRunAt(page: number, pages: number): number;
  freeRun(page: number): void;
  freeReturnedRun(page: number, pages: number): void;
  countPages(bitmap: number, firstPage: number): number;
  total(counter: number): number;
  entryPrefixBytes(): number;
  spanSlotBytes(page: number, sizeClass: number): number;
  hashOf(entry: number): bigint;
  isLinked(entry: number): number;
  hashKey(key: number, length: number): bigint;
  writeDigests(count: number, bias: number): void;
  writeDigest(target: number, key: number, length: number): void;
}

/** See `kernel/base/host.ts`. */
export type KernelImports = {
  readFarKey(address: number, offset: number, length: number): void;
  equalsFarKey(address: number): boolean;
  emitKeys(address: number, count: number): void;
};

let compiled: WebAssembly.Module | undefined;

/** V8 shares the machine code of equal modules between threads. */
export function instantiateKernel(memory: WebAssembly.Memory, host: KernelImports): Kernel {
  compiled ??= new WebAssembly.Module(Buffer.from(kernelBase64, 'base64'));
  return new WebAssembly.Instance(compiled, { env: { memory }, host }).exports as unknown as Kernel;
}
