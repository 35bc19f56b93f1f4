// The entry point of the test build: the real store, and the parts of it that its own threads call.

export { toSlices } from '../../src/shared/keys/keys.js';
export * as L from '../../src/shared/layout.js';
export { clock } from '../../src/shared/memory/clock.js';
export { createMemory } from '../../src/shared/memory/create-memory.js';
export { SharedMemory } from '../../src/shared/memory/shared-memory.js';
export * as Op from '../../src/shared/operations.js';
export { Cycle } from '../../src/shared/reclaim/pacer.js';
export { recount } from '../../src/shared/reclaim/recount.js';
export { SweeperHost } from '../../src/shared/reclaim/sweeper-host.js';
export { OneMemory } from '../../src/shared/store/memories.js';
export { checkOptions } from '../../src/shared/store/options.js';
export { SeveralMemories } from '../../src/shared/store/several-memories.js';
export { DedupStore, rawStoreOf } from '../../src/shared/store/store.js';
export { adoptThread, vacate } from '../../src/shared/threads/adoption.js';
export { Attachment } from '../../src/shared/threads/attachment.js';
