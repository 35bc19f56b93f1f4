// Sizes that the pool and the command share.

/** Large enough that messages cost little, and small enough that a chunk and its results stay in a core's cache. */
export const CHUNK_BYTES = 512 << 10;

/** From here on an input repays the start of a thread and the request for huge pages. */
export const LARGE_INPUT_BYTES = 8 << 20;

/** A store has room for 256 threads. The rest is for the caller's, the sweeper and workers that are being replaced. */
export const MAX_INGEST_THREADS = 240;
