/** A compiled WebAssembly module in base64, written by the build. */
declare module '#wasm/*' {
  const base64: string;
  export default base64;
}

// AssemblyScript's integer types, for the files that both the WebAssembly modules and the host import.
type u32 = number;
type i32 = number;

/** The script that src/worker/sweeper.ts compiles to, filled in by the build. */
declare const SWEEPER_SOURCE: string;
