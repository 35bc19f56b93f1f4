// The one request that is sent to Redis: "claim these keys". Repeating it gives the same answer.
//
// A key's value names the batch that claimed it: `<run>.<batch>.<claimId>`. A batch wins a key that is absent, that it
// holds already (a reply was lost), or whose holder never passed the answer on: a batch of this run that failed, or an
// earlier run with the same claimId. In those last two cases it writes its own name, so the key is won only once more.
import { createHash } from 'node:crypto';

const SCRIPT = `
local run, batch, claimId, ttl, failed = unpack(ARGV)
local owner = run .. '.' .. batch .. '.' .. claimId

local function isForfeit(holder)
  local holderRun, holderBatch, holderClaimId = string.match(holder, '^([^.]+)%.(%d+)%.(.*)$')
  if holderRun ~= run then return claimId ~= '' and holderClaimId == claimId end
  holderBatch = tonumber(holderBatch)
  for first, last in string.gmatch(failed, '(%d+)-(%d+)') do
    if holderBatch >= tonumber(first) and holderBatch <= tonumber(last) then return true end
  end
  return false
end

local won, lifetimes, fullLifetime = {}, {}, tonumber(ttl) or -1
for i, key in ipairs(KEYS) do
  local holder
  if ttl == '' then holder = redis.call('SET', key, owner, 'NX', 'GET')
  else holder = redis.call('SET', key, owner, 'NX', 'GET', 'PX', ttl) end
  won[i] = '1'
  if holder and holder ~= owner then
    if isForfeit(holder) then redis.call('SET', key, owner, 'KEEPTTL') else won[i] = '0' end
  end
  lifetimes[i] = holder and redis.call('PTTL', key) or fullLifetime
end
return {table.concat(won), lifetimes}
`;
const SCRIPT_SHA1 = createHash('sha1').update(SCRIPT).digest('hex');

interface ScriptInput {
  keys: (string | Buffer)[];
  arguments: string[];
}

/** What `RedisDedup` uses of a client from the `redis` package's `createClient` or `createCluster`. */
export interface RedisClient {
  readonly isOpen: boolean;
  eval(script: string, input: ScriptInput): Promise<unknown>;
  evalSha(sha1: string, input: ScriptInput): Promise<unknown>;
}

/** @internal */
export interface Claimant {
  readonly run: string;
  readonly batch: number;
  /** Empty if there is none. */
  readonly claimId: string;
  readonly ttlMs: number | undefined;
  /** This run's failed batches, as ranges such as `3-7`. */
  readonly failedBatches: string;
}

/** @internal */
export interface ClaimReply {
  /** For each key, `1` if the batch won it, else `0`. */
  readonly won: string;
  /** Each key's time to live in Redis, or -1 if it has none. */
  readonly lifetimesMs: readonly number[];
}

/** @internal */
export async function runClaimScript(
  client: RedisClient,
  keys: ScriptInput['keys'],
  { run, batch, claimId, ttlMs, failedBatches }: Claimant,
): Promise<ClaimReply> {
  const input = { keys, arguments: [run, String(batch), claimId, String(ttlMs ?? ''), failedBatches] };
  const reply = await client.evalSha(SCRIPT_SHA1, input).catch((error) => {
    if (!String(error?.message).startsWith('NOSCRIPT')) throw error;
    return client.eval(SCRIPT, input);
  });
  // The client's type mapping may turn strings into Buffers, and numbers into strings.
  const [won, lifetimes] = reply as [unknown, unknown[]];
  return { won: String(won), lifetimesMs: lifetimes.map(Number) };
}
