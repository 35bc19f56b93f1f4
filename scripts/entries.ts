// The small files that `exports` in package.json leads to. All of them hand out the classes of one library.

export const ENTRIES = {
  index: { source: 'main/index', names: 'DedupError, DedupPool, DedupStore' },
  redis: { source: 'main/redis/index', names: 'RedisDedup' },
};

/** Each file's text, by its name in dist/. */
export function entryFiles(): Record<string, string> {
  const files: Record<string, string> = {
    'pool-worker.cjs': "module.exports = require('./library.cjs').poolWorker().handlerWith((url) => import(url));\n",
  };
  for (const [entry, { source, names }] of Object.entries(ENTRIES)) {
    files[`${entry}.cjs`] =
      `const { ${names} } = require('./library.cjs').${entry}();\nmodule.exports = { ${names} };\n`;
    files[`${entry}.js`] = `import entry from './${entry}.cjs';\nexport const { ${names} } = entry;\n`;
    files[`${entry}.bundler.js`] = `export { ${names} } from './library.js';\n`;
    files[`${entry}.d.ts`] = `export * from './types/${source}.js';\n`;
  }
  return files;
}
