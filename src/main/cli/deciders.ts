// Chooses the deciders that the flags call for, and says in flags what to do about their failures.
import { DedupError, isFullError } from '../../shared/errors.js';
import { type DedupStore, rawStoreOf } from '../../shared/store/store.js';
import { CountDecider } from '../deciders/count-decider.js';
import { StoreDecider } from '../deciders/store-decider.js';
import { hasCode } from '../files/system-errors.js';
import type { Decider } from '../pipeline/decider.js';
import { UsageError } from './failure.js';
import type { Settings } from './settings.js';

export interface Deciders {
  readonly decider: Decider;
  readonly excluder: Decider;
  spilledBytes(): number;
}

export async function openDeciders(store: DedupStore, settings: Settings): Promise<Deciders> {
  const { redis, ttlMs } = settings;
  const keepsDropped = settings.duplicates !== undefined;
  const spill = settings.spillBlocker ? undefined : { directory: settings.tempDir };
  const local = new StoreDecider(store, { keepsDropped, spill });
  let decider: Decider = settings.count ? new CountDecider(rawStoreOf(store), keepsDropped) : local;
  if (redis) {
    const { openRedisDecider } = await import('../deciders/redis-decider.js');
    const password = process.env.DEDUPSTORE_REDIS_PASSWORD || undefined;
    decider = await openRedisDecider({ ...redis, password, ttlMs, local: store, keepsDropped }).catch((error) => {
      throw error instanceof TypeError ? new UsageError(error.message) : error;
    });
  }
  return { decider, excluder: local.excluder, spilledBytes: () => local.spilledBytes };
}

/** Any other error is returned as it is. */
export function withAdvice(error: unknown, { spillBlocker }: Settings): unknown {
  if (hasCode(error, 'ERR_DEDUP_TEMP_FILE')) return new Error(`${(error as Error).message} (see --temp-dir)`);
  if (!isFullError(error)) return error;
  if (!spillBlocker) return new DedupError(error.code, `${error.message}. Raise --max-memory, or use --digest.`);
  const advice = 'Raise --max-memory, up to 4G, or use --digest if the keys are long.';
  return new DedupError(error.code, `the store is full, and --${spillBlocker} cannot spill to disk.\n${advice}`);
}
