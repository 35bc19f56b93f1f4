// `--redis`: the threads find the keys, and Redis decides those that the local store does not know.
import { separate } from '../../shared/records/verdicts.js';
import type { DedupStore } from '../../shared/store/store.js';
import { UsageError } from '../cli/failure.js';
import type { Settings } from '../cli/settings.js';
import { type Decider, type Emit, exportedKeys, exportingPlan } from '../pipeline/decider.js';
import { connectRedis } from '../redis/connect.js';
import { claimSlices, RedisDedup } from '../redis/redis-dedup.js';

export async function openRedisDecider(local: DedupStore, settings: Settings, emit: Emit): Promise<Decider> {
  const { url, namespace, claimId } = settings.redis as NonNullable<Settings['redis']>;
  const plan = exportingPlan(settings.duplicates !== undefined);
  try {
    const { client, close } = await connectRedis(url);
    const dedup = new RedisDedup({ client, namespace, claimId, ttlMs: settings.ttlMs, local });
    return {
      plan,
      take: async (batch) => emit(separate(batch, await claimSlices(dedup, exportedKeys(batch)), plan.keepsDropped)),
      finish: close,
    };
  } catch (error) {
    throw error instanceof TypeError ? new UsageError(error.message) : error;
  }
}
