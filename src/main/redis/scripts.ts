// The two requests that are sent to Redis: "claim these keys" and "release them". Both are safe to repeat.
//
// A key's value names the batch that claimed it: `<run>.<batch>.<claimId>`. A batch wins a key that is absent, that it
// holds already (a reply was lost), or whose holder never passed the answer on: a batch of this run that is forfeit, or an
// earlier run with the same claimId. In those last two cases it writes its own name, so the key is won only once more.
import { createHash } from 'node:crypto';
import type { RedisClient, ScriptInput } from './client.js';

/** Redis does not undo a script that fails halfway, so each asks first whether the ACL allows all that it calls. */
const PRELUDE = `
local function refusal(command, ...)
  if not redis.acl_check_cmd or redis.acl_check_cmd(command, KEYS[1], ...) then return nil end
  return redis.error_reply("NOPERM the script cannot run the '" .. command .. "' command")
end

local function parse(holder)
  local run, batch, claimId = string.match(holder, '^([^.]+)%.(%d+)%.(.*)$')
  return run, tonumber(batch), claimId
end
`;

const CLAIM = script(`
local mode, run, batch, claimId, ttl, forfeit = unpack(ARGV)
local owner = run .. '.' .. batch .. '.' .. claimId

local refused = refusal('SET', owner, 'NX', 'GET') or refusal('PTTL')
if refused then return refused end
if not redis.acl_check_cmd then redis.call('PTTL', KEYS[1]) end
if mode == 'check' then return {'', {}} end

local function isForfeit(holder)
  local holderRun, holderBatch, holderClaimId = parse(holder)
  if holderRun ~= run then return claimId ~= '' and holderClaimId == claimId end
  for first, last in string.gmatch(forfeit, '(%d+)-(%d+)') do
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
`);

const RELEASE = script(`
local mode, run, firstBatch, endBatch = unpack(ARGV)

local refused = refusal('GET') or refusal('DEL')
if refused then return refused end

local held = {}
for i, key in ipairs(KEYS) do
  local holderRun, holderBatch = parse(redis.call('GET', key) or '')
  local isHeld = holderRun == run and holderBatch >= tonumber(firstBatch) and holderBatch < tonumber(endBatch)
  if isHeld and mode ~= 'check' then redis.call('DEL', key) end
  held[i] = isHeld and '1' or '0'
end
return table.concat(held)
`);

/** A `check` meets the ACL as a `write` would, and changes nothing. */
export type Mode = 'check' | 'write';

export interface Claimant {
  readonly run: string;
  readonly batch: number;
  /** Empty if there is none. */
  readonly claimId: string;
  readonly ttlMs: number | undefined;
  /** This run's batches whose keys it may win again, as ranges such as `3-7`. */
  readonly forfeitBatches: string;
}

export interface ClaimReply {
  /** For each key, `1` if the batch won it, else `0`. */
  readonly won: string;
  /** Each key's time to live in Redis, or -1 if it has none. */
  readonly lifetimesMs: readonly number[];
}

/** Some of a run's batches. The end keeps a release that arrives late from undoing a later claim. */
export interface Holders {
  readonly run: string;
  readonly firstBatch: number;
  readonly endBatch: number;
}

type Names = ScriptInput['keys'];

export async function runClaim(client: RedisClient, keys: Names, mode: Mode, claimant: Claimant): Promise<ClaimReply> {
  const { run, batch, claimId, ttlMs, forfeitBatches } = claimant;
  const input = { keys, arguments: [mode, run, String(batch), claimId, String(ttlMs ?? ''), forfeitBatches] };
  // The client's type mapping may turn strings into Buffers, and numbers into strings.
  const [won, lifetimes] = (await CLAIM(client, input)) as [unknown, unknown[]];
  return { won: String(won), lifetimesMs: lifetimes.map(Number) };
}

/** Resolves to a character for each key: `1` if one of the holders had it, else `0`. */
export async function runRelease(client: RedisClient, keys: Names, mode: Mode, holders: Holders): Promise<string> {
  const { run, firstBatch, endBatch } = holders;
  return String(await RELEASE(client, { keys, arguments: [mode, run, String(firstBatch), String(endBatch)] }));
}

function script(body: string): (client: RedisClient, input: ScriptInput) => Promise<unknown> {
  const source = PRELUDE + body;
  const sha1 = createHash('sha1').update(source).digest('hex');
  return (client, input) =>
    client.evalSha(sha1, input).catch((error) => {
      if (!String(error?.message).startsWith('NOSCRIPT')) throw error;
      return client.eval(source, input);
    });
}
