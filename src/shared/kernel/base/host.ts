// What the kernel imports from the host.

/** Copies part of the far key to `address`. */
export declare function readFarKey(address: u32, offset: u32, length: u32): void;

/** Compares the far key with as many bytes at `address`. */
export declare function equalsFarKey(address: u32): bool;

/** Hands over `count` exported keys, packed at `address`, with their ends and their columns in the window. */
export declare function emitKeys(address: u32, count: u32): void;

/** The test build's hook. */
export declare function beforeAtomic(address: u32): void;
