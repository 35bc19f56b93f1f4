// Faults to put into the kernel, each of which breaks one rule of the design. `scenario` is where it shows soonest.
export const FAULTS = {
  'no freeze before the copy': {
    scenario: 'growth',
    file: 'kernel/table/rebuild.ts',
    from: 'const winner = cas64(at, 0, L.FROZEN);',
    to: 'const winner = load64(at);',
  },
  'no grace period': {
    scenario: 'reuse',
    file: 'kernel/base/epoch.ts',
    from: 'if (retiredAt < horizon) return true;',
    to: 'if (horizon > 0) return true;',
  },
  'DEAD is not final': {
    scenario: 'reuse',
    file: 'kernel/table/entry.ts',
    from: 'high(seen) > L.IDLE) return Op.GONE;',
    to: 'high(seen) > L.DEAD) return Op.GONE;',
  },
  'no ABA guard': {
    scenario: 'buffers',
    file: 'kernel/heap/work-buffer.ts',
    from: 'join(high(seen) + 1, buffer)',
    to: 'join(0, buffer)',
  },
  'no second look after a rebuild': {
    scenario: 'mixed',
    file: 'kernel/table/table.ts',
    from: '? L.RETIRED : L.RECHECK;\n}',
    to: '? L.RETIRED : L.RETIRED;\n}',
  },
  'a key that is added again keeps its count': {
    scenario: 'counts',
    file: 'kernel/table/entry.ts',
    from: 'return !counted || restartCounter(entry, latestCounter, addCount - 1);',
    to: 'return true;',
  },
  "a late repeat counts for the key's next life": {
    scenario: 'counts',
    file: 'kernel/table/counter.ts',
    from: 'if (versionOf(seen) !== version) return false;',
    to: '',
  },
  'a deleted key leaves no version in its stamp': {
    scenario: 'counts',
    file: 'kernel/table/entry.ts',
    from: 'join(state & ~L.ADDED, versionOf(latestCounter))',
    to: 'join(state & ~L.ADDED, 0)',
  },
  'a commit counts again when it retries': {
    scenario: 'counts',
    file: 'kernel/table/entry.ts',
    from: 'if (op === Op.COMMIT && counted && result === 0)',
    to: 'if (op === Op.COMMIT && counted && result < 0)',
  },
  'gathered repeats are not written': {
    scenario: 'counted-batches',
    file: 'kernel/table/gather.ts',
    from: 'load<u16>(cell, VERSION), repeats);',
    to: 'load<u16>(cell, VERSION), 0);',
  },
  'a held key is evicted': {
    scenario: 'evict',
    file: 'kernel/table/age.ts',
    from: '(L.IDLE | L.ADDED | L.REFS)',
    to: '(L.IDLE | L.ADDED)',
  },
  'a key that is added again keeps its age': {
    scenario: 'all-options',
    file: 'kernel/table/entry.ts',
    from: 'if (evicting && timed) raiseAge(ageWord(entry), newAge());',
    to: '',
  },
  'eviction does not look at the age again': {
    scenario: 'evict',
    file: 'kernel/table/age.ts',
    from: 'isEvictable(word) && precedes(ageOf(entry, word), load32(L.HORIZON))',
    to: 'isEvictable(word)',
  },
  'a key is taken back by its handle alone': {
    scenario: 'undo',
    file: 'kernel/handle-calls.ts',
    from: 'fingerprintOf(entry) === load<u32>(windowPart(L.WINDOW_ENDS) + at)',
    to: 'entry !== 0',
  },
  'deleteMany deletes what it should leave': {
    scenario: 'undo',
    file: 'keys/keys.ts',
    from: 'batch.filter((_, index) => only[index])',
    to: 'batch',
  },
  "a dead thread's last entry is not settled": {
    scenario: 'deaths',
    file: 'kernel/sweep/adopt.ts',
    from: '    settlePending(dead);\n',
    to: '',
  },
};
