// Workers find the keys, and Redis decides those that the local store does not know.
import { exportedKeys, separate } from '../../shared/records/verdicts.js';
import type { Decider } from '../pipeline/decider.js';
import { connectRedis } from '../redis/connect.js';
import { claimSlices, RedisDedup, type RedisDedupOptions, releaseFailed } from '../redis/redis-dedup.js';

/** How long a run that has failed tries to give back the keys of records that it will not print. */
const RELEASE_TIMEOUT_MS = 3000;

export interface RedisDeciderOptions extends Omit<RedisDedupOptions, 'client'> {
  readonly url: string;
  /** For a URL that has none. */
  readonly password: string | undefined;
  readonly keepsDropped: boolean;
}

/** A wrong URL or option is a `TypeError`. */
export async function openRedisDecider(options: RedisDeciderOptions): Promise<Decider> {
  const { url, password, keepsDropped, ...dedupOptions } = options;
  const { client, close } = await connectRedis(url, password);
  const dedup = new RedisDedup({ ...dedupOptions, client });
  const fail = async (error: unknown): Promise<never> => {
    await releaseFailed(dedup, RELEASE_TIMEOUT_MS);
    throw error;
  };
  return {
    plan: { step: 'export', keepsDropped },
    async decide(batch, emit) {
      const fresh = await claimSlices(dedup, exportedKeys(batch)).catch(fail);
      await emit(separate(batch, fresh, keepsDropped));
    },
    finish: close,
  };
}
