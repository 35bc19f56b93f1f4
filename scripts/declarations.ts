// Compiles the type declarations that the entry points lead to.
import { createRequire } from 'node:module';
import { relative, resolve } from 'node:path';
import type { Outcome } from './cache.js';

/** The result has each declaration file's text, by its path below the folder of declarations. */
export async function compileDeclarations(entries: string[]): Promise<Outcome<Record<string, string>>> {
  const ts: typeof import('typescript') = createRequire(import.meta.url)('typescript');
  const { compilerOptions } = ts.readConfigFile('tsconfig.json', ts.sys.readFile).config;
  const { options } = ts.convertCompilerOptionsFromJson(compilerOptions, '.');
  const emitting = { noEmit: false, noCheck: true, declaration: true, emitDeclarationOnly: true };
  const program = ts.createProgram([...entries, 'src/shared/ambient.d.ts'], { ...options, ...emitting });
  const result: Record<string, string> = {};
  const reached = new Set(entries.map((entry) => resolve(entry)));
  for (const source of reached) {
    const { diagnostics } = program.emit(program.getSourceFile(source), (path, text) => {
      result[relative('src', path)] = text;
      for (const { fileName } of ts.preProcessFile(text).importedFiles) {
        if (fileName.startsWith('.')) reached.add(resolve(source, '..', fileName.replace(/\.js$/, '.ts')));
      }
    });
    if (diagnostics.length > 0) throw new Error(`${source} has no declarations: run npm run typecheck`);
  }
  return { result, inputs: [...reached].map((source) => relative('.', source)) };
}
