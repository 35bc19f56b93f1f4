// Compiles an AssemblyScript entry file to WebAssembly.
import { fileURLToPath } from 'node:url';
import asc from 'assemblyscript/asc';

/** This file runs from build/scripts. */
export const root: string = fileURLToPath(new URL('../..', import.meta.url));

const COMMON_FLAGS = '-O3 --runtime stub --noAssert --use abort= --enable simd';

/** The host imports each module's bytes as `#wasm/<name>`. */
const MODULES = {
  scanner: { entry: 'src/shared/records/scanner/index.ts', flags: COMMON_FLAGS },
  kernel: {
    entry: 'src/shared/kernel/index.ts',
    flags: `${COMMON_FLAGS} --enable threads --importMemory --sharedMemory --noExportMemory --initialMemory 1 --maximumMemory 65536`,
  },
};

type WasmModule = keyof typeof MODULES;

export const WASM_MODULES = Object.keys(MODULES) as WasmModule[];

/** Returns the module's bytes. `KEEP_NAMES=1` keeps function names, for profiles and stack traces. */
export async function compileWasm(
  name: WasmModule,
  { baseDir = root, flags = [] }: { baseDir?: string; flags?: string[] } = {},
): Promise<Uint8Array> {
  let binary: Uint8Array | undefined;
  const { entry, flags: own } = MODULES[name];
  const names = process.env.KEEP_NAMES ? ['--debug'] : [];
  const { error, stderr } = await asc.main(
    [entry, '--baseDir', baseDir, '-o', 'out.wasm', ...own.split(' '), ...names, ...flags],
    {
      writeFile(_path, contents) {
        binary = contents as Uint8Array;
      },
    },
  );
  if (error || !binary) throw new Error(`${name} does not compile:\n${stderr}`);
  return binary;
}
