// What passes to and from a thread that decodes Zstandard. It answers each request that has bytes, in order.

export interface ZstdRequest {
  /** Which of the thread's inputs it is about. */
  readonly input: number;
  /** The next bytes of that input. Absent when it has no more. */
  readonly bytes?: Uint8Array;
  /** They decode to no more than this. */
  readonly maxBytes?: number;
  /** That of an earlier answer, to use again. */
  readonly spare?: ArrayBuffer;
}

/** The decoded bytes, or libzstd's number for the error. */
export type ZstdAnswer = Uint8Array | number;
