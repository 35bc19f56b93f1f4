// Searches for an order of a history's calls that the model allows, in which each call takes effect between its start
// and its return. A call that never returned may take effect at any time after its start, or not at all.
import { apply, emptyState } from './model.js';

const overlap = (a, b) => a.calledAt < b.returnedAt && b.calledAt < a.returnedAt;

function search(calls, keys, options) {
  const tried = new Set();
  const visit = (left, state) => {
    const deadline = Math.min(...left.map((index) => calls[index].returnedAt));
    if (deadline === Infinity) return true;
    if (tried.size === tried.add(`${left} ${state.map((value) => Object.values(value))}`).size) return false;
    const seen = new Set();
    return left.some((index) => {
      const call = calls[index];
      // A batch's calls with one key and result are alike, so one of them stands for all.
      if (
        call.calledAt > deadline ||
        seen.size === seen.add(`${call.calledAt} ${call.key} ${call.handle} ${call.result}`).size
      )
        return false;
      const rest = left.filter((other) => other !== index);
      return apply(state, call, options).some((next) => visit(rest, next));
    });
  };
  return visit([...calls.keys()], emptyState(keys));
}

export function isLinearizable(history, { keys, mayFill, memories = 1, options: storeOptions }) {
  // A store that fills up advances its horizon by itself.
  const horizons =
    mayFill && storeOptions.evict
      ? [{ calledAt: 0, returnedAt: Infinity }]
      : history.filter((call) => call.name === 'horizon');
  const options = { ...storeOptions, horizons };
  // A batch that may not fit stores its keys before it adds them, and one that fails takes them back. `find` sees that.
  const meetsBatch = (call) =>
    history.some(
      (other) => other.isBatch && other.name !== 'release' && other.key === call.key && overlap(call, other),
    );
  const calls = history
    .filter((call) => call.name !== 'horizon')
    .map((call) => ({ ...call, meetsBatch: call.name === 'find' && meetsBatch(call) }))
    .sort((a, b) => a.calledAt - b.calledAt);
  // Only a flush ties keys together. Without one, the history is linearizable if each key's is.
  // In a store of several memories it reaches one after another, so each key may meet it at another moment.
  if (memories === 1 && calls.some((call) => call.name === 'flush')) return search(calls, keys, options);
  return [...Array(keys).keys()].every((key) =>
    search(
      calls.filter((call) => call.key === key || call.name === 'flush'),
      keys,
      options,
    ),
  );
}

export function describeHistory(history) {
  const line = ({ thread, name, key = '', handle = '', result = 'never returned', calledAt, returnedAt, startMs }) =>
    `  ${calledAt}..${returnedAt}\tat ${startMs} ms\tthread ${thread}\t${name} ${key} ${handle}\t-> ${result}`;
  return history
    .toSorted((a, b) => a.calledAt - b.calledAt)
    .map(line)
    .join('\n');
}
