// Checks of what users pass, for every options object in the package. `undefined` means that an option was left out.
// A wrong type is a `TypeError` and a wrong value a `RangeError`, worded "<name> must be <what>, not <found>".

export function describe(value: unknown): string {
  if (value === null || typeof value === 'number') return String(value);
  return Array.isArray(value) ? 'an array' : typeof value;
}

export function wrongType(name: string, wanted: string, value: unknown): TypeError {
  return new TypeError(`${name} must be ${wanted}, not ${describe(value)}`);
}

export function checkObject(name: string, value: unknown): void {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) throw wrongType(name, 'an object', value);
}

export function checkBoolean(name: string, value: unknown): boolean | undefined {
  if (value === undefined || typeof value === 'boolean') return value;
  throw wrongType(name, 'a boolean', value);
}

export function checkString(name: string, value: unknown): string | undefined {
  if (value === undefined || typeof value === 'string') return value;
  throw wrongType(name, 'a string', value);
}

export function checkFunction<T>(name: string, value: T | undefined): T | undefined {
  if (value === undefined || typeof value === 'function') return value;
  throw wrongType(name, 'a function', value);
}

export function checkSignal(name: string, value: unknown): AbortSignal | undefined {
  if (value === undefined || value instanceof AbortSignal) return value;
  throw wrongType(name, 'an AbortSignal', value);
}

export function checkChoice<T extends string>(name: string, value: unknown, choices: readonly T[]): T | undefined {
  if (value === undefined || choices.includes(value as T)) return value as T | undefined;
  throw new RangeError(`${name} must be one of ${choices.join(', ')}, not "${String(value)}"`);
}

export interface Bounds {
  /** Default: 0. */
  readonly min?: number;
  readonly max?: number;
  readonly isWhole?: boolean;
  /** `min` itself is refused. */
  readonly isAbove?: boolean;
}

export function checkNumber(name: string, value: unknown, bounds: Bounds = {}): number | undefined {
  const { min = 0, max = Number.MAX_SAFE_INTEGER, isWhole = false, isAbove = false } = bounds;
  if (value === undefined) return undefined;
  if (typeof value !== 'number') throw wrongType(name, 'a number', value);
  if ((isAbove ? value > min : value >= min) && value <= max && (!isWhole || Number.isInteger(value))) return value;
  const range = `${isAbove ? 'above' : 'from'} ${min}${bounds.max === undefined ? '' : ` up to ${max}`}`;
  throw new RangeError(`${name} must be a ${isWhole ? 'whole' : 'finite'} number ${range}, not ${value}`);
}

function editDistance(from: string, to: string): number {
  let row = [...Array(to.length + 1).keys()];
  for (let i = 0; i < from.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < to.length; j++)
      next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + Number(from[i] !== to[j])));
    row = next;
  }
  return row[to.length];
}

/** Case does not count, and a name that holds the other is nearer than any that does not. */
function nearestName(name: string, known: readonly string[]): string {
  const distance = (candidate: string): number => {
    const [one, other] = [name.toLowerCase(), candidate.toLowerCase()];
    const share = editDistance(one, other) / Math.max(one.length, other.length);
    return one.includes(other) || other.includes(one) ? share - 1 : share;
  };
  return known.reduce((best, candidate) => (distance(candidate) < distance(best) ? candidate : best));
}

const warned = new Set<string>();

/** Not an error, because a program that passes its own fields along must go on working. Each is said once. */
export function warnOfUnknown(options: object, known: readonly string[]): void {
  for (const name of Object.keys(options)) {
    if (known.includes(name)) continue;
    const message = `dedupstore ignores the unknown option "${name}". The nearest known one is "${nearestName(name, known)}".`;
    if (!warned.has(message)) process.emitWarning(message, { code: 'DEDUP_UNKNOWN_OPTION' });
    warned.add(message);
  }
}
