// What a store does when one call runs at a time. The state is a list with one value for each key.
//
// A call reads the clock somewhere between its start and its end, so a deadline is a range: the key is surely there
// until `addedUntil`, and surely gone from `goneBy` on.

const ABSENT = { refs: 0, handle: 0, addedUntil: -Infinity, goneBy: -Infinity, keptUntil: -Infinity, mayLinger: false };
/** The store rounds a duration up to its next tick. */
const TICK_SLACK_MS = 2;

export const emptyState = (keys) => Array(keys).fill(ABSENT);

const mayBeAdded = (value, { startMs }) => startMs < value.goneBy;
const mayBeUnadded = (value, { endMs }) => endMs >= value.addedUntil && value.addedUntil !== Infinity;

function referenced(value, { result = 0 }) {
  if (result && value.handle && result !== value.handle) return undefined;
  return { ...value, refs: value.refs + 1, handle: value.handle || result, keptUntil: -Infinity };
}

/** While a key is added, its `keepAliveMs` starts over from when that ends. */
const keptFrom = (value, { startMs }, { keepAliveMs = 0 }) => Math.min(value.keptUntil, startMs + keepAliveMs);

/** Each gives the key's next value, or nothing if the call cannot have had its result. One with no result can have any. */
const RULES = {
  intern: referenced,
  find(value, call) {
    if (call.result !== 0) {
      const mayBeThere = value.refs > 0 || value.mayLinger || mayBeAdded(value, call) || call.meetsBatch;
      return mayBeThere ? referenced(value, call) : undefined;
    }
    return value.refs === 0 && mayBeUnadded(value, call) && call.endMs >= value.keptUntil ? value : undefined;
  },
  // A handle that is not the key's any more is one from before a flush.
  retain: (value, { handle }) => (handle === value.handle ? { ...value, refs: value.refs + 1 } : value),
  release(value, { handle, startMs }, { keepAliveMs }) {
    if (handle !== value.handle) return value;
    if (value.refs > 1) return { ...value, refs: value.refs - 1 };
    return { ...value, refs: 0, handle: 0, ...(keepAliveMs && { keptUntil: startMs + keepAliveMs, mayLinger: true }) };
  },
  add(value, call, options) {
    if (call.result === 0) return mayBeAdded(value, call) ? value : undefined;
    if (!mayBeUnadded(value, call)) return undefined;
    const { ttlMs = Infinity } = options;
    const [addedUntil, goneBy] = [call.startMs + ttlMs, call.endMs + ttlMs + TICK_SLACK_MS];
    return { ...value, addedUntil, goneBy, keptUntil: keptFrom(value, call, options) };
  },
  has: (value, call) => ((call.result === 0 ? mayBeUnadded : mayBeAdded)(value, call) ? value : undefined),
  delete(value, call, options) {
    if (call.result === 0) return mayBeUnadded(value, call) ? value : undefined;
    if (!mayBeAdded(value, call)) return undefined;
    return { ...value, addedUntil: -Infinity, goneBy: -Infinity, keptUntil: keptFrom(value, call, options) };
  },
};

/** The state after `call`, or nothing if it cannot come next. */
export function apply(state, call, options) {
  if (call.name === 'flush') return emptyState(state.length);
  if (call.result === 'full') return state;
  const value = RULES[call.name](state[call.key], call, options);
  const isTaken = (other, key) => key !== call.key && other.handle === value.handle;
  return value && !(value.handle && state.some(isTaken)) ? state.with(call.key, value) : undefined;
}
