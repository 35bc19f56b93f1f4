/** libzstd's streaming decoder, for a Node that has none. An error is the negative of its number. */
export interface Libzstd {
  /** 0 if there is no memory. */
  createContext(): number;
  freeContext(context: number): void;
  /** Decodes all of `input`, for which `output` has more than enough room. Returns the size, or an error. */
  decode(context: number, input: Uint8Array, output: Uint8Array): number;
}

export const OUT_OF_MEMORY = -64;
