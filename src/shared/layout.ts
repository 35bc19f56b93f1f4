// Where everything lives in a store's memory. The kernel and the host both import this file.
//
//   0             header        settings, shared words, the table's directory
//   THREAD_SLOTS  thread slots  one per thread: pin, counters, span cursors, then its window for keys
//   PAGES         descriptors   32 bytes per page: who owns it, and what the sweeper needs to know
//   USED          bitmaps       pages in use, then pages that the OS backs
//   ROOM          room map      one byte per page: the size class of a span with free slots
//   OLDEST        ages          in a store that evicts, one word per page: no key in that span is older
//   BUFFERS       work buffers  spans that hold garbage
//   heap          8 KiB pages   spans of entries and table arrays; the last few pages are kept for rebuilds
//
// Numbers are little-endian. A word is 32 bits wide unless its comment says otherwise.

export const MAGIC_NUMBER: u32 = 0x50554444;
/** Threads that share a store must run the same layout. Raise this with any change to this file. */
export const LAYOUT_VERSION: u32 = 3;

export const PAGE_SHIFT: u32 = 13;
export const PAGE_BYTES: u32 = 1 << PAGE_SHIFT;
export const MAX_KEY_BYTES: u32 = 64 << 20;
export const MAX_THREADS: u32 = 256;
/** The sweeper has a thread slot of its own, before those of the user's threads. */
export const SWEEPER_ID: u32 = 1;
export const THREAD_SLOT_COUNT: u32 = MAX_THREADS + 1;
export const MAX_SEGMENTS: u32 = 256;
export const DIGEST_BYTES: u32 = 16;
/** Keys whose cache misses overlap. Measured: 32 and 128 were both about a tenth slower. */
export const GROUP_KEYS: u32 = 64;

// Header: written once, before the store is shared.

/** A table array of one frozen bucket. Lookups in it miss, and an insert has to build a real array. */
export const NO_ARRAY: u32 = 0;
export const MAGIC: u32 = 64;
export const VERSION: u32 = 68;
export const FLAGS: u32 = 72;
export const FIRST_PAGE: u32 = 76;
export const RESERVE_PAGE: u32 = 80;
export const END_PAGE: u32 = 84;
export const SEGMENT_COUNT: u32 = 88;
export const MIN_BUCKETS_LOG2: u32 = 92;
/** The size code of each segment's first array. */
export const FIRST_ARRAY_SIZE: u32 = 96;
export const SPINS_PER_BUCKET: u32 = 100;
export const BUFFER_CAPACITY: u32 = 104;
export const BUFFER_COUNT: u32 = 108;
export const WINDOW_KEYS: u32 = 112;
export const TTL_TICKS: u32 = 116;
export const KEEP_ALIVE_TICKS: u32 = 120;
export const PAGES: u32 = 124;
export const USED: u32 = 128;
export const RESIDENT: u32 = 132;
export const ROOM: u32 = 136;
export const BUFFERS: u32 = 140;
/** 0 in a store of whole keys. */
export const DIGEST_KIND: u32 = 144;
/** How much a thread adds for each tick of `AGE`. */
export const AGE_BYTES: u32 = 148;
/** 128 bits. */
export const DIGEST_SECRET: u32 = 152;
// Doubles, which only the host reads.
export const STORE_ID: u32 = 168;
/** Of all the store's memories. */
export const MAX_BYTES: u32 = 176;
export const TTL_MS: u32 = 184;
export const KEEP_ALIVE_MS: u32 = 192;
export const TICK_MS: u32 = 200;
export const STRING_CACHE_SIZE: u32 = 208;
export const HASH_FINGERPRINT: u32 = 216;
export const OLDEST: u32 = 224;
/** Which of the store's memories this is. */
export const MEMORY_INDEX: u32 = 228;
/** See `kernel/hash/nh.ts`. It lies after the words below. */
export const HASH_SECRET: u32 = 7168;
export const HASH_SECRET_BYTES: u32 = 536;
/** 16 bytes of ones and then 16 of zeros. */
export const MASKS: u32 = 7744;

export const FLAG_CHECKED: u32 = 1;
export const FLAG_CUSTOM_HASH: u32 = 2;
export const FLAG_COUNTS: u32 = 4;
export const FLAG_EVICT: u32 = 8;

// Snapshots store these.
export const DIGEST_XXH64: u32 = 1;
export const DIGEST_SIPHASH: u32 = 2;

// Header: words that any thread may write, always atomically. Those that every operation reads have a line each.

/** 64 bits: the sweep generation above the flush generation. */
export const ERA: u32 = 256;
/** 64 bits, from 1. Rises whenever something is retired. */
export const EPOCH: u32 = 384;
/** One past the highest page ever claimed. */
export const FRONTIER: u32 = 512;
/** A hint: no two free pages are adjacent below it. */
export const SEARCH_HINT: u32 = 516;
/** One past the highest thread slot ever claimed. */
export const THREAD_SLOTS_USED: u32 = 640;
/** 1 while garbage waits for the sweeper, which sleeps on this word. */
export const SWEEP_WANTED: u32 = 644;
/** The running sweeper's token: a serial number above the id of the thread slot that started it, or no id for none. */
export const SWEEPER: u32 = 648;
/** 1 once huge pages were asked for, or found unavailable. */
export const HUGE_PAGES: u32 = 652;
/** How many threads died inside an operation, and how many of those the counters were corrected for. */
export const INTERRUPTIONS: u32 = 656;
export const RECOUNTED: u32 = 660;
/** 64 bits. */
export const FIRST_COLLISION_AT: u32 = 664;
/** Stacks of work buffers, 64 bits each: a count of changes above the top buffer's address. */
export const FULL_BUFFERS: u32 = 768;
export const EMPTY_BUFFERS: u32 = 776;
export const BUFFERS_CARVED: u32 = 784;
/** Steps left in the sweep cycle that allocating threads share. */
export const CYCLE_STEPS: u32 = 896;
/** The garbage made before the latest cycle began, in KiB, wrapping. */
export const CYCLE_GARBAGE_KIB: u32 = 900;
export const SWEEPS: u32 = 904;
/** The thread slot of a thread that wants the sweeper to hold still, or 0. */
export const PAUSED_BY: u32 = 908;
/** 1 once the only thread that could reach the store has closed it. */
export const ABANDONED: u32 = 912;
/** 1 while a snapshot that barely fits is loaded: arrays fill up before they grow, and the reserve is open. */
export const PACKING: u32 = 916;
/** A hint: the size code that each segment's array is expected to need in the end, or 0. */
export const GOAL_SIZE: u32 = 920;
/** Two words that only the host uses. See `memory/shield.ts`. */
export const SHIELD: u32 = 924;
/** Per size class, a hint: the lowest page whose span has room, or 0 for none. */
export const ROOM_CURSORS: u32 = 1024;
/** In a store that evicts: a clock that ticks as keys are added, and wraps. See `kernel/table/age.ts`. */
export const AGE: u32 = 1408;
/** Keys that were added before this are to be evicted. It only advances. */
export const HORIZON: u32 = 1412;
/** `AGE` when a thread last looked whether the horizon should advance. */
export const SURVEYED_AT: u32 = 1416;
/** How far the horizon may lag behind `AGE`. */
export const MAX_AGE: u32 = 1 << 30;
/** Per segment, 64 bits: its flush generation above its array's address, `REBUILDING` and size code. */
export const DIRECTORY: u32 = 2048;
/** Per segment, hints: slots in use, tombstones included; then tombstones. */
export const SLOTS_USED: u32 = 4096;
export const TOMBSTONES: u32 = 5120;
/** One bit per 2 MiB of address space: huge pages were withdrawn there. */
export const SMALL_PAGED: u32 = 6144;
export const THREAD_SLOTS: u32 = 8192;

// The table. A slot is 64 bits: 32 bits of the hash above an entry's address.

export const BUCKET_BYTES: u32 = 64;
export const BUCKET_SLOTS: u32 = 8;
/** An array's size code is a small float, so that a larger code is a larger array. Adding `DOUBLING` doubles it. */
export const SIZE_MASK: u32 = 2047;
export const DOUBLING: u32 = 64;
export const REBUILDING: u32 = 2048;

export function bucketsOf(array: u32): u32 {
  return ((DOUBLING + (array & (DOUBLING - 1))) << ((array & SIZE_MASK) >> 6)) >> 6;
}

/** The whole value of an empty slot that takes no insert. */
export const FROZEN: u32 = 1;
export const TOMBSTONE: u32 = 2;

// An entry. Its handle is its address over 4. Stores that need them put a counter (64 bits), a custom hash
// (64 bits), an age and a stamp before it, in that order. The stamp and the state change together, as 64 bits. It is the
// deadline in a store that has those, and else the age.

export const HANDLE_SHIFT: u32 = 2;
/** The host puts the memory's index above these. */
export const HANDLE_BITS: u32 = 30;
/** Marks an answer of `TALLY` that is no ticket. */
export const TALLIED: u32 = 1 << HANDLE_BITS;
export const ENTRY_LENGTH: u32 = 4;
export const ENTRY_BYTES: u32 = 8;

/** The slot holds no entry. */
export const FREE: u32 = 0;
export const REFS: u32 = 0x0fffffff;
/** Leaves room for the references that batches gather before they write them. */
export const REFS_LIMIT: u32 = 0x0ff00000;
export const ADDED: u32 = 0x10000000;
/** Unreferenced, and kept until the deadline by `keepAliveMs`. */
export const KEPT: u32 = 0x20000000;
/** Referenced, but no longer in the table. */
export const ORPHAN: u32 = 0x40000000;
/** Nothing holds the entry. A lookup may still revive it. The states above this one only ever advance. */
export const IDLE: u32 = 0x80000000;
export const DEAD: u32 = 0xa0000000;
/** A rebuild or an insert in progress may have put it in the table: look again after a grace period. */
export const RECHECK: u32 = 0xc0000000;
/** Out of the table: free after a grace period. */
export const RETIRED: u32 = 0xe0000000;

// A thread slot. Only its thread writes it, or whoever adopts it after that thread's death.

/** The Node thread id plus 1, or 0 for a free thread slot. Claimed by compare-and-swap. */
export const THREAD_OWNER: u32 = 0;
/** The same for the threads that started the owner, nearest first. Their death is the owner's too. */
export const THREAD_ANCESTORS: u32 = 4;
export const MAX_ANCESTORS: u32 = 15;
/** 64 bits: the epoch at which the current operation began, or 0 between operations. */
export const THREAD_PIN: u32 = 64;
/** 64 bits: the era that the thread has seen. */
export const THREAD_ERA: u32 = 72;
export const THREAD_OPERATIONS: u32 = 80;
/** The latest entry that this operation wrote, which may not be in the table yet. */
export const THREAD_PENDING: u32 = 84;
/** Set by the kernel when the host should see to sweeping. */
export const THREAD_ATTENTION: u32 = 88;
/** The time in ticks, set by the host before each call into a store with deadlines. */
export const THREAD_NOW: u32 = 92;
/** Why the latest batch stopped early. */
export const THREAD_FAILURE: u32 = 96;
export const THREAD_BUFFER: u32 = 100;
export const THREAD_WAITING_COUNT: u32 = 104;
/** Takes the result of loads that only warm the cache, so that they are not optimised away. */
export const THREAD_SINK: u32 = 108;
// Meters, which the kernel raises and the host resets.
export const THREAD_ALLOCATED_BYTES: u32 = 112;
export const THREAD_DIRTIED_SPANS: u32 = 116;
export const THREAD_EFFORT_BYTES: u32 = 120;
/** Pages that a sweep had to leave for later. */
export const THREAD_DEFERRED: u32 = 124;
/** Ticks to the soonest deadline that a sweep saw. */
export const THREAD_SOONEST: u32 = 128;
/** What the thread has added since it last moved `AGE`. */
export const THREAD_ADDED_BYTES: u32 = 132;
// Counters of 64 bits, which mean something only when summed over all thread slots.
export const COUNT_ADDED: u32 = 136;
/** Counts only in the flush generation of `THREAD_ERA`. */
export const COUNT_SIZE: u32 = 144;
export const COUNT_BYTES: u32 = 152;
export const COUNT_SAVED: u32 = 160;
export const COUNT_SAVED_BYTES: u32 = 168;
export const COUNT_COLLISIONS: u32 = 176;
export const COUNT_KEPT: u32 = 184;
export const COUNT_UNKEPT: u32 = 192;
export const COUNT_GARBAGE_BYTES: u32 = 200;
export const COUNT_RECLAIMED: u32 = 208;
export const COUNT_EVICTED: u32 = 216;
/** Per size class: the next slot to try, and the end of its span's slots. */
export const THREAD_CURSORS: u32 = 256;
export const CURSORS_BYTES: u32 = 512;
/** Pages that wait for a grace period. */
export const THREAD_WAITING: u32 = 768;
export const WAITING_CAPACITY: u32 = 64;
/** One group's hashes, keys' addresses and lengths, places in the table and entries to touch, then its digests or dead entries. */
export const THREAD_HASHES: u32 = 1024;
export const THREAD_KEYS: u32 = THREAD_HASHES + GROUP_KEYS * 8;
export const THREAD_LENGTHS: u32 = THREAD_KEYS + GROUP_KEYS * 4;
export const THREAD_PLACES: u32 = THREAD_LENGTHS + GROUP_KEYS * 4;
export const THREAD_ENTRIES: u32 = THREAD_PLACES + GROUP_KEYS * 4;
export const THREAD_SCRATCH: u32 = THREAD_ENTRIES + GROUP_KEYS * 4;
export const THREAD_WINDOW: u32 = THREAD_SCRATCH + GROUP_KEYS * DIGEST_BYTES;

// The window, through which keys and results pass. Multiply each offset by the store's `WINDOW_KEYS`.

export const WINDOW_STARTS: u32 = 0;
export const WINDOW_ENDS: u32 = 4;
export const WINDOW_RESULTS: u32 = 8;
/** 64 bits each. Without a custom hash, a batch keeps its copy of the directory in the first half. */
export const WINDOW_HASHES: u32 = 12;
// Keys that come or go with their ages or counts (doubles) take only half of the two parts above, and these the rest.
export const WINDOW_AGES: u32 = 10;
export const WINDOW_COUNTS: u32 = 16;
export const WINDOW_GATHERED: u32 = 20;
export const WINDOW_DATA: u32 = 22;
export const WINDOW_END: u32 = 64;
/** Stands for the address of a key too large for the window, which the host then reads out on request. */
export const FAR_KEY: u32 = 0;

// A page descriptor. All but the owner word mean something only on the first page of a run.

export const DESCRIPTOR_BYTES: u32 = 32;
/** 64 bits: see `page.ts`. Above the fields below is a lease's sweep generation, or a tail's first page. */
export const PAGE_OWNER: u32 = 0;
/** 64 bits: the epoch at which the run, or something in it, was last retired. */
export const PAGE_RETIRED_AT: u32 = 8;
export const PAGE_RUN: u32 = 16;
/** A span's flush generation, or an array's segment. */
export const PAGE_LABEL: u32 = 20;
export const PAGE_DIRTY: u32 = 24;
/** The soonest deadline in the span, made odd; or 0 for none. */
export const PAGE_DEADLINE: u32 = 28;

export const KIND_MASK: u32 = 7;
export const KIND_TAIL: u32 = 1;
/** Private to its holder: being claimed, filled or freed. */
export const KIND_PRIVATE: u32 = 2;
export const KIND_SPAN: u32 = 3;
export const KIND_ARRAY: u32 = 4;
/** Free after a grace period. */
export const KIND_RETIRED: u32 = 5;
export const CLASS_SHIFT: u32 = 3;
export const CLASS_MASK: u32 = 63;
export const HOLDER_SHIFT: u32 = 9;
export const LESSEE_SHIFT: u32 = 18;
/** Thread slot ids run from 1 to 257. */
export const ID_MASK: u32 = 511;
export const SOME_ROOM: u32 = 1 << 27;
export const MUCH_ROOM: u32 = 1 << 28;

// A work buffer.

export const BUFFER_BYTES: u32 = 256;
export const BUFFER_NEXT: u32 = 0;
export const BUFFER_LENGTH: u32 = 4;
export const BUFFER_ITEMS: u32 = 8;

/** Pages in one step of a sweep. */
export const STEP_PAGES: u32 = 16;
