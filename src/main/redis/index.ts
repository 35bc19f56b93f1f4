// The entry point `dedupstore/redis`. It does not import `redis`: the caller brings the client.
export { RedisDedup, type RedisDedupOptions } from './redis-dedup.js';
