// What a pool's worker runs: chunks of records, and the user's own tasks.
// Nothing happens at load. A failure there would end the worker, and a request can report it.
import { fileURLToPath } from 'node:url';
import { parentPort, workerData } from 'node:worker_threads';
import { requireAtRunTime } from '../shared/dist-file.js';
import { buffersOf, type Request, type Requests, type WorkerSetup, wrapThrown } from '../shared/messages/pool.js';
import { prepare } from '../shared/records/prepare.js';
import { DedupStore, rawStoreOf } from '../shared/store/store.js';
import type { HashFunction } from '../shared/types.js';

type UserModule = Record<string, unknown> & { default?: Record<string, unknown> };

const setup = workerData as WorkerSetup;
let attached: DedupStore | undefined;
let hasStarted = false;
let importModule: (url: string) => Promise<UserModule>;
let userModule: UserModule | undefined;
let piscina: typeof import('piscina') | undefined;

/** Tells the pool that later tasks, on other threads, can no longer overtake this thread's first. */
function announceStart(): void {
  if (!hasStarted) parentPort?.postMessage('started');
  hasStarted = true;
}

/** A worker sends its text a piece at a time, and what is left when it is stopped is lost. */
async function flushPrinted(): Promise<void> {
  for (const stream of [process.stdout, process.stderr]) {
    if (stream.writableLength > 0 && !stream.writableCorked) await new Promise((done) => stream.write('', done));
  }
}

/** On Node 20, tsx and its like teach a worker TypeScript only through `require`. */
async function loadUserModule(url: string): Promise<UserModule> {
  try {
    return await importModule(url);
  } catch (error) {
    const load = requireAtRunTime();
    if (Object(error).code !== 'ERR_UNKNOWN_FILE_EXTENSION' || !load.extensions['.ts']) throw error;
    return load(fileURLToPath(url));
  }
}

/** A CommonJS module's exports may be found only on its default export. */
async function userExport(name: string): Promise<(...args: unknown[]) => unknown> {
  userModule ??= await loadUserModule(setup.moduleUrl as string);
  const found = [userModule[name], userModule.default?.[name]].find((value) => typeof value === 'function');
  if (!found) throw new TypeError(`filename: ${setup.moduleUrl} exports no function named "${name}"`);
  return found as (...args: unknown[]) => unknown;
}

async function attach(): Promise<DedupStore> {
  const hash = setup.needsHash ? ((await userExport('hash')) as HashFunction) : undefined;
  attached = DedupStore.attach(setup.shared, { hash });
  return attached;
}

function moving(value: unknown, buffers: ArrayBuffer[]): unknown {
  piscina ??= requireAtRunTime()('piscina') as typeof import('piscina');
  const { move, transferableSymbol, valueSymbol } = piscina;
  return move({ [transferableSymbol]: buffers, [valueSymbol]: value } as never);
}

const handlers: { [Kind in keyof Requests]: (body: Requests[Kind][0], store: DedupStore) => unknown } = {
  prepare(task, store) {
    const prepared = prepare(rawStoreOf(store), task);
    return moving(prepared, buffersOf(prepared.chunk, prepared.batch?.bytes));
  },
  async run({ task, name }, store) {
    try {
      const handler = await userExport(name);
      announceStart();
      return await handler(task, store);
    } finally {
      await flushPrinted();
    }
  },
};

async function handle<Kind extends keyof Requests>({ kind, body }: Request<Kind>): Promise<unknown> {
  try {
    const store = attached ?? (await attach());
    if (kind !== 'run') announceStart();
    return await handlers[kind](body, store);
  } catch (error) {
    throw wrapThrown(error);
  }
}

/** The entry point brings `import()`, which the build turns into `require` everywhere else. */
export function handlerWith(importer: typeof importModule): typeof handle {
  importModule = importer;
  return handle;
}
