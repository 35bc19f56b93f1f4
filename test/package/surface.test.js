// The public surface. A release may add to these lists, and may never take from them.
import { readFileSync } from 'node:fs';
import * as main from 'dedupstore';
import * as redis from 'dedupstore/redis';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { dedupstore, evaluate, ROOT } from '../support/processes.js';
import { closedAfterTest, open } from '../support/stores.js';

const words = (text) => text.trim().split(/\s+/).sort();
const BUILT_IN = ['constructor', 'length', 'name', 'prototype'];
const membersOf = (object) =>
  Reflect.ownKeys(object)
    .map(String)
    .filter((name) => !BUILT_IN.includes(name))
    .sort();

test('the exports and their members', () => {
  expect(Object.keys(main).sort()).toEqual(words('DedupError DedupPool DedupStore'));
  expect(Object.keys(redis)).toEqual(['RedisDedup']);
  expect(membersOf(main.DedupStore)).toEqual(words('attach load'));
  expect(membersOf(main.DedupStore.prototype)).toEqual(
    words(`intern internMany find retain release releaseMany text bytes view byteLength string ref add addMany has delete
      hasMany deleteMany count top entries dictionary
      share watch size keys stats flush collect verify save close ${String(Symbol.dispose)}`),
  );
  expect(membersOf(main.DedupPool.prototype)).toEqual(
    words(`dedupe dedupeTo intern run close ${String(Symbol.asyncDispose)}`),
  );
  expect(membersOf(redis.RedisDedup.prototype)).toEqual(words('add addMany deleteMany'));
  expect([main.DedupPool, main.DedupError, redis.RedisDedup].flatMap(membersOf)).toEqual([]);
});

test('objects show no internals', () => {
  const store = open();
  expect([store, closedAfterTest(new main.DedupPool(store, { threads: 1 }))].flatMap(membersOf)).toEqual([]);
  expect(membersOf(store.ref('a'))).toEqual(['handle']);
  expect(membersOf(store.stats())).toEqual(
    words(`itemsAdded itemsRemoved itemsSaved bytesSaved bytesInMemory collisions firstCollisionAt keepAliveItemsAdded
      keepAliveItemsRemoved heapBytes tableBytes freeBytes releasedBytes sweeps threads itemsEvicted`),
  );
});

test('no other file can be imported', async () => {
  const source =
    "console.log(JSON.stringify(await import('dedupstore/dist/library.cjs').catch((error) => error.code)))";
  expect(await evaluate(source)).toBe('ERR_PACKAGE_PATH_NOT_EXPORTED');
});

test("the command's flags, which its page lists too", async () => {
  const flagsIn = (text) => [...new Set(text.match(/(-\w, )?--[a-z-]+/g))].map((flag) => flag.replace(', ', ''));
  const flags = words(`-k--key -f--format -d--delimiter --no-header -i--ignore-case --trim -z--zero-terminated --binary
    --encoding --on-error -c--count -D--duplicates -x--exclude -o--output --state --keep --checkpoint --ttl --digest -j--threads --max-memory
    --temp-dir --redis --namespace --claim-id --stats --progress --no-progress -h--help -V--version
    --quote --skip-lines --keep-empty --evict`);
  const { stdout } = await dedupstore(['--help']);
  expect(flagsIn(stdout.match(/^ +(-\w, )?--\S+/gm).join(' ')).sort()).toEqual(flags);
  expect(flagsIn(readFileSync(`${ROOT}docs/command.md`, 'utf8'))).toEqual(expect.arrayContaining(flags));
});

test('the exported types, each with a doc comment, as has each of their members', () => {
  const files = ['index', 'redis/index'].map((name) => `${ROOT}dist/types/main/${name}.d.ts`);
  const program = ts.createProgram(files, { module: ts.ModuleKind.NodeNext, types: [], noLib: true });
  const checker = program.getTypeChecker();
  const exported = files.flatMap((file) =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file))),
  );
  expect(exported.map(({ name }) => name).sort()).toEqual(
    words(`DedupError DedupPool DedupStore Handle Interned Key Keys SharedStore Source Stats RedisDedup RedisDedupOptions
      AttachOptions Dictionary Handles HashFunction KeyCount StoreOptions Notice Totals Destination JobOptions PoolOptions RunOptions`),
  );
  const withMembers = (symbol) => [symbol, ...(symbol.members?.values() ?? [])];
  const bare = exported
    .flatMap((symbol) => withMembers(checker.getAliasedSymbol(symbol)))
    .filter((symbol) => !/^(#|__)/.test(symbol.name) && symbol.getDocumentationComment(checker).length === 0);
  expect(bare.map(({ name }) => name)).toEqual([]);
});
