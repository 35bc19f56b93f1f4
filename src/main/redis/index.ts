// The entry point `dedupstore/redis`. It does not import `redis`: the caller brings the client.
export { RedisDedup } from './redis-dedup.js';
