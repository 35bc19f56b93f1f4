// Workers find the keys, and Redis decides those that the local store does not know.
import { exportedKeys, separate } from '../../shared/records/verdicts.js';
import type { Decider } from '../pipeline/decider.js';
import { connectRedis } from '../redis/connect.js';
import { claimSlices, RedisDedup, type RedisDedupOptions } from '../redis/redis-dedup.js';

export interface RedisDeciderOptions extends Omit<RedisDedupOptions, 'client'> {
  readonly url: string;
  readonly keepsDropped: boolean;
}

/** A wrong URL or option is a `TypeError`. */
export async function openRedisDecider({ url, keepsDropped, ...options }: RedisDeciderOptions): Promise<Decider> {
  const { client, close } = await connectRedis(url);
  const dedup = new RedisDedup({ ...options, client });
  return {
    plan: { step: 'export', keepsDropped },
    decide: async (batch, emit) => emit(separate(batch, await claimSlices(dedup, exportedKeys(batch)), keepsDropped)),
    finish: close,
  };
}
