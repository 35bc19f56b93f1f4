// Compiles an AssemblyScript entry file to WebAssembly.
import { fileURLToPath } from 'node:url';
import asc from 'assemblyscript/asc';

export const root = fileURLToPath(new URL('..', import.meta.url));

const COMMON_FLAGS = '-O3 --runtime stub --noAssert --use abort= --enable simd'.split(' ');

/** Each module lives in `src/shared/<name>/index.ts`, and the host imports its bytes as `#wasm/<name>`. */
export const MODULE_FLAGS = {
  scanner: [],
  kernel:
    '--enable threads --importMemory --sharedMemory --noExportMemory --initialMemory 1 --maximumMemory 65536'.split(
      ' ',
    ),
};

/** Returns the module's bytes. `KEEP_NAMES=1` keeps function names, for profiles and stack traces. */
export async function compileWasm(name, { baseDir = root, flags = [] } = {}) {
  let binary;
  const names = process.env.KEEP_NAMES ? ['--debug'] : [];
  const { error, stderr } = await asc.main(
    [
      `src/shared/${name}/index.ts`,
      '--baseDir',
      baseDir,
      '-o',
      'out.wasm',
      ...COMMON_FLAGS,
      ...MODULE_FLAGS[name],
      ...names,
      ...flags,
    ],
    {
      writeFile(_path, contents) {
        binary = contents;
      },
    },
  );
  if (error) throw new Error(`${name} does not compile:\n${stderr}`);
  return binary;
}
