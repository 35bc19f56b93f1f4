// Sizes that the pool and the command share.

/** Each chunk costs a message and some cold JavaScript. Measured: half of this was 3% slower, and twice no faster. */
export const CHUNK_BYTES = 1 << 20;

/** From here on an input repays the start of a thread and the request for huge pages. */
export const LARGE_INPUT_BYTES = 8 << 20;

/** A store has room for 256 threads. The rest is for the caller's, the sweeper and workers that are being replaced. */
export const MAX_WORKERS = 240;
