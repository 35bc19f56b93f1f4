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
  "a dead thread's last entry is not settled": {
    scenario: 'deaths',
    file: 'kernel/sweep/adopt.ts',
    from: '    settlePending(dead);\n',
    to: '',
  },
};
