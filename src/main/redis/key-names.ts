// A key's name in Redis: `<namespace>:{<shard>}:<key>`. This is a stored format (docs/formats.md).
//
// A script may touch only one slot of a cluster. The shard is a hash tag that gathers keys into 256 slots: few enough
// that a batch has many keys in each, and enough to spread over dozens of nodes.

const SHARD_COUNT = 256;
const NOT_ASCII = /[\x80-\xff]/;

/** `key` has one character per byte. The shard is the top byte of the bytes' 32-bit FNV-1a hash. */
export function shardOf(key: string): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < key.length; i++) hash = Math.imul(hash ^ key.charCodeAt(i), 0x01000193);
  return hash >>> 24;
}

export function keyNamer(namespace: string): (key: string, shard: number) => string | Buffer {
  const prefixes = Array.from(
    { length: SHARD_COUNT },
    (_, shard) => `${namespace}:{${shard.toString(16).padStart(2, '0')}}:`,
  );
  // The client writes strings as UTF-8, and several times faster than it writes Buffers.
  return (key, shard) =>
    NOT_ASCII.test(key)
      ? Buffer.concat([Buffer.from(prefixes[shard]), Buffer.from(key, 'latin1')])
      : prefixes[shard] + key;
}
