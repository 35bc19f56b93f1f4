// What a store does when one call runs at a time. The state is a list with one value for each key.
//
// A call reads the clock somewhere between its start and its end, so a deadline is a range: the key is surely there
// until `addedUntil`, and surely gone from `goneBy` on. A key may be evicted at any moment at which no reference
// holds it, once the horizon may have passed its add.

const UNADDED = { addedUntil: -Infinity, goneBy: -Infinity, addedAt: 0, count: 0, wasUnheld: false };
const ABSENT = { refs: 0, handle: 0, ...UNADDED, keptUntil: -Infinity, mayLinger: false };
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

/** Each gives the key's next value, or nothing if the call cannot have had its result. */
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
    return {
      ...value,
      refs: 0,
      handle: 0,
      wasUnheld: true,
      ...(keepAliveMs && { keptUntil: startMs + keepAliveMs, mayLinger: true }),
    };
  },
  add(value, call, options) {
    if (call.result === 0)
      return mayBeAdded(value, call) ? { ...value, count: options.counts ? value.count + 1 : 1 } : undefined;
    if (!mayBeUnadded(value, call)) return undefined;
    const { ttlMs = Infinity } = options;
    const [addedUntil, goneBy] = [call.startMs + ttlMs, call.endMs + ttlMs + TICK_SLACK_MS];
    const life = { addedUntil, goneBy, addedAt: call.calledAt, count: 1, wasUnheld: value.refs === 0 };
    return { ...value, ...life, keptUntil: keptFrom(value, call, options) };
  },
  has: (value, call) => ((call.result === 0 ? mayBeUnadded : mayBeAdded)(value, call) ? value : undefined),
  count: (value, call) => (call.result === 0 || call.result === value.count ? RULES.has(value, call) : undefined),
  // It must delete the key that it added, and may delete one that was added again since.
  takeBack: (value, call, options) =>
    call.result === 0 && value.addedAt === call.addedAt && !mayBeUnadded(value, call)
      ? undefined
      : call.result === 0
        ? value
        : RULES.delete(value, call, options),
  delete(value, call, options) {
    if (call.result === 0) return mayBeUnadded(value, call) ? value : undefined;
    if (!mayBeAdded(value, call)) return undefined;
    return { ...value, ...UNADDED, keptUntil: keptFrom(value, call, options) };
  },
};

/** A call that never returned, or that does not say, can have had either result. */
function readings(call) {
  const isOpen =
    call.name === 'takeBack' ||
    call.result === 'either' ||
    (call.result === undefined && ['add', 'delete'].includes(call.name));
  return isOpen ? [0, 1].map((result) => ({ ...call, result })) : [call];
}

/** The value with its key evicted, if that can have happened, and with it not evicted so far. */
function fates(value, call, { horizons = [] }) {
  const isDue = horizons.some(({ calledAt, returnedAt }) => returnedAt > value.addedAt && calledAt < call.returnedAt);
  const stayed = { ...value, wasUnheld: value.refs === 0 && horizons.length > 0 };
  return value.count > 0 && value.wasUnheld && isDue ? [stayed, { ...value, ...UNADDED }] : [stayed];
}

/** The states that can follow `call`: none if it cannot come next. */
export function apply(state, call, options) {
  if (call.name === 'flush') return [emptyState(state.length)];
  if (call.result === 'full') return [state];
  const isFree = ({ handle }) => !handle || !state.some((other, key) => key !== call.key && other.handle === handle);
  return fates(state[call.key], call, options)
    .flatMap((value) => readings(call).map((reading) => RULES[call.name](value, reading, options)))
    .filter((value) => value && isFree(value))
    .map((value) => state.with(call.key, value));
}
