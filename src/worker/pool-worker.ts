// What a pool's worker runs: chunks of records, and the user's own tasks.
// Nothing happens at load. Piscina stops replacing workers once one fails there, and a request can report the failure.
import { workerData } from 'node:worker_threads';
import { move, transferableSymbol, valueSymbol } from 'piscina';
import { buffersOf, type Request, type Requests, type WorkerSetup, wrapThrown } from '../shared/messages/pool.js';
import { prepare } from '../shared/records/prepare.js';
import { commitBatch } from '../shared/records/verdicts.js';
import { DedupStore, rawStoreOf } from '../shared/store/store.js';
import type { HashFunction } from '../shared/types.js';

type UserModule = Record<string, unknown> & { default?: Record<string, unknown> };

const setup = workerData as WorkerSetup;
let attached: DedupStore | undefined;

/** A CommonJS module's exports may be found only on its default export. */
async function userExport(name: string): Promise<(...args: unknown[]) => unknown> {
  const module: UserModule = await import(setup.moduleUrl as string);
  const found = [module[name], module.default?.[name]].find((value) => typeof value === 'function');
  if (!found) throw new TypeError(`filename: ${setup.moduleUrl} exports no function named "${name}"`);
  return found as (...args: unknown[]) => unknown;
}

async function attach(): Promise<DedupStore> {
  const hash = setup.needsHash ? ((await userExport('hash')) as HashFunction) : undefined;
  attached = DedupStore.attach(setup.shared, { hash });
  return attached;
}

function moving(value: unknown, buffers: ArrayBuffer[]): unknown {
  return move({ [transferableSymbol]: buffers, [valueSymbol]: value } as never);
}

const handlers: { [Kind in keyof Requests]: (body: Requests[Kind][0], store: DedupStore) => unknown } = {
  prepare(task, store) {
    const prepared = prepare(rawStoreOf(store), task);
    return moving(prepared, buffersOf(prepared.chunk, prepared.batch?.bytes));
  },
  commit(batch, store) {
    const { kept, keptRecords } = commitBatch(rawStoreOf(store), batch, false);
    const owned = kept === batch.bytes ? kept : kept.slice();
    return moving({ kept: owned, keptRecords }, buffersOf(owned));
  },
  async run({ task, name }, store) {
    return (await userExport(name))(task, store);
  },
};

export default async function handle<Kind extends keyof Requests>({ kind, body }: Request<Kind>): Promise<unknown> {
  try {
    return await handlers[kind](body, attached ?? (await attach()));
  } catch (error) {
    throw wrapThrown(error);
  }
}
