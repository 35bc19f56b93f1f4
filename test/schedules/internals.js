// The entry point of the test build: the real store, and the parts of it that its own threads call.
export { adoptThread, vacate } from '../../src/shared/adoption.js';
export { Attachment } from '../../src/shared/attachment.js';
export { recount } from '../../src/shared/census.js';
export { createMemory } from '../../src/shared/create-memory.js';
export * as L from '../../src/shared/layout.js';
export { checkOptions } from '../../src/shared/options.js';
export { Cycle } from '../../src/shared/pacer.js';
export { SharedMemory } from '../../src/shared/shared-memory.js';
export { DedupStore } from '../../src/shared/store.js';
export { SweeperHost } from '../../src/shared/sweeper-host.js';
