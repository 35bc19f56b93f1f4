// Compiles an AssemblyScript entry file to WebAssembly.
import { existsSync, readFileSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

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

interface CompileOptions {
  baseDir?: string;
  flags?: string[];
  /** Gets each source file that the compiler reads. */
  onRead?(file: string): void;
}

/** Returns the module's bytes. `KEEP_NAMES=1` keeps function names, for profiles and stack traces. */
export async function compileWasm(
  name: WasmModule,
  { baseDir = root, flags = [], onRead }: CompileOptions = {},
): Promise<Uint8Array> {
  // Loading the compiler takes longer than a build that does not need it.
  const { default: asc } = await import('assemblyscript/asc');
  let binary: Uint8Array | undefined;
  const { entry, flags: own } = MODULES[name];
  const names = process.env.KEEP_NAMES ? ['--debug'] : [];
  const { error, stderr } = await asc.main(
    [entry, '--baseDir', baseDir, '-o', 'out.wasm', ...own.split(' '), ...names, ...flags],
    {
      readFile(file, directory) {
        const path = resolve(directory, file);
        if (!existsSync(path)) return null;
        onRead?.(relative(baseDir, path));
        return readFileSync(path, 'utf8');
      },
      writeFile(_path, contents) {
        binary = contents as Uint8Array;
      },
    },
  );
  if (error || !binary) throw new Error(`${name} does not compile:\n${stderr}`);
  return binary;
}
