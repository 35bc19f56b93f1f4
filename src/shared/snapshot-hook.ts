// Snapshots are written in src/main, which the store may not import. The library's entry point puts them here.
import type { StoreOptions } from './types.js';

export interface Snapshots<Store> {
  saveSnapshot(store: Store, path: string | URL): Promise<void>;
  loadSnapshot(path: string | URL, options: StoreOptions | undefined): Promise<Store>;
}

let load: () => Promise<unknown>;

export function provideSnapshots<Store>(loader: () => Promise<Snapshots<Store>>): void {
  load = loader;
}

/** They are loaded on first use, in any thread. */
export function snapshots<Store>(): Promise<Snapshots<Store>> {
  return load() as Promise<Snapshots<Store>>;
}
