// Chooses the deciders that the flags call for, and says in flags what to do about their failures.
import { DedupError, isFullError } from '../../shared/errors.js';
import { type DedupStore, rawStoreOf } from '../../shared/store/store.js';
import { Room } from '../deciders/spill/log.js';
import { StoreDecider } from '../deciders/store-decider.js';
import { hasCode } from '../files/system-errors.js';
import type { Decider } from '../pipeline/decider.js';
import { UsageError } from './failure.js';
import { MIB, ulimit } from './process/budget.js';
import type { Settings } from './settings.js';
import type { State, StateParts } from './state.js';

/** A `ulimit` counts all of the store, used or not, so held records have only what is kept for Node. */
const MAX_HELD_BYTES_UNDER_ULIMIT = 16 * MIB;

export interface Deciders {
  readonly decider: Decider;
  readonly excluder: Decider;
  /** Whether the store is full, so that verdicts wait on disk until all input is read. */
  isSpilling(): boolean;
  spilledBytes(): number;
}

function roomFor(store: DedupStore, { tempDir }: Settings): Room {
  const maxHeldBytes =
    Math.min(ulimit('address space'), ulimit('data size')) < Infinity ? MAX_HELD_BYTES_UNDER_ULIMIT : Infinity;
  return new Room(store, { maxBytes: rawStoreOf(store).settings.maxBytes, maxHeldBytes }, tempDir);
}

async function openRedis(store: DedupStore, { redis, ttlMs, duplicates }: Settings): Promise<Decider | undefined> {
  if (!redis) return undefined;
  const { openRedisDecider } = await import('../deciders/redis-decider.js');
  const password = process.env.DEDUPSTORE_REDIS_PASSWORD || undefined;
  const keepsDropped = duplicates !== undefined;
  return openRedisDecider({ ...redis, password, ttlMs, local: store, keepsDropped }).catch((error) => {
    throw error instanceof TypeError ? new UsageError(error.message) : error;
  });
}

export async function openDeciders(
  { store, state, ...parts }: { store: DedupStore; state?: State } & Omit<StateParts, 'room'>,
  settings: Settings,
): Promise<Deciders> {
  const room = roomFor(store, settings);
  const inner = new StoreDecider(store, {
    rule: settings.rule,
    wantsDropped: settings.duplicates !== undefined,
    canSpill: !settings.spillBlocker && !state?.spillBlocker,
    room,
    state,
  });
  const local = state?.deciderFor(inner, { ...parts, room }) ?? inner;
  return {
    decider: (await openRedis(store, settings)) ?? local,
    excluder: { plan: local.plan, decide: (batch) => local.decide(batch) },
    isSpilling: () => inner.isSpilling,
    spilledBytes: () => room.spilledBytes,
  };
}

/** Any other error is returned as it is. */
export function withAdvice(error: unknown, settings: Settings, state?: State): unknown {
  if (hasCode(error, 'ERR_DEDUP_TEMP_FILE')) return new Error(`${(error as Error).message} (see --temp-dir)`);
  if (!isFullError(error)) return error;
  const blocker = settings.spillBlocker ? `--${settings.spillBlocker}` : state?.spillBlocker;
  if (!blocker) return new DedupError(error.code, `${error.message}. Raise --max-memory, or use --digest.`);
  const mayEvict = !settings.evict && settings.rule.keep === 'first' && !settings.rule.isCounted;
  const advice = `Raise --max-memory${mayEvict ? ', forget the oldest keys with --evict' : ''}, or use --digest if the keys are long.`;
  return new DedupError(error.code, `the store is full, and ${blocker} cannot spill to disk.\n${advice}`);
}
