// What the host can ask of the kernel, and how it can fail. Both import this file.

// On keys. These three insert a key that is absent.
export const INTERN: u32 = 0;
/** Like `INTERN`, but answers 0 and takes no reference if the key is added, unless the store counts. */
export const STAGE: u32 = 1;
export const ADD: u32 = 2;
// These only look.
export const HAS: u32 = 3;
export const DELETE: u32 = 4;
export const FIND: u32 = 5;
/** Like `HAS`, and leaves the key's count for `latestCount`. */
export const COUNT: u32 = 6;
/** `ADD` with a count of its own for each key. A batch that fails is not taken back. */
export const RESTORE: u32 = 7;

// On handles.
export const RETAIN: u32 = 8;
export const RELEASE: u32 = 9;
/** Trades the reference that `STAGE` took for an `ADD`. */
export const COMMIT: u32 = 10;
/** Changes nothing, and answers with the value's length. */
export const MEASURE: u32 = 11;
/** Changes nothing, and fails where `RELEASE` would. */
export const VALIDATE: u32 = 12;

// Within the kernel.
/** `RETAIN` for references that a batch has gathered, which may pass the limit. */
export const REPEAT: u32 = 13;
/** Gives back the reference that `STAGE` took, with no `keepAliveMs`. */
export const UNSTAGE: u32 = 14;
export const EXPIRE: u32 = 15;
export const DISOWN: u32 = 16;
export const EVICT: u32 = 17;

/** On keys again: whether anything holds the key. */
export const IS_HELD: u32 = 18;
/** `STAGE` in a store that counts, where a key that is added may be counted at once. Its handle then has `TALLIED`. */
export const TALLY: u32 = 19;
/** Takes back what `TALLY` did, by its answer. */
export const UNTALLY: u32 = 20;

/** What `commitAlone` answers for a ticket that has to wait for its turn. */
export const CONTESTED: i32 = 2;

// The columns of the window that give what each key of a batch is added with.
export const WITH_LIVES: u32 = 1;
export const WITH_COUNTS: u32 = 2;
export const WITH_AGES: u32 = 4;
/** Goes with those: the keys are in their stored form, which in a digest store is a digest. */
export const AS_STORED: u32 = 8;

// What `sampleHeap` finds, if not an added key's age.
export const SAMPLE_FREE: i32 = -1;
/** What a sweep will free. */
export const SAMPLE_GARBAGE: i32 = -2;
/** What cannot be evicted. */
export const SAMPLE_HELD: i32 = -3;

export const NO_MEMORY: i32 = -1;
export const TOO_MANY_REFS: i32 = -2;
/** The entry is dead, or the handle names no held value. */
export const GONE: i32 = -3;
