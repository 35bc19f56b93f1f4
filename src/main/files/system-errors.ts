// Rewords the system's errors for the user, as "cannot read x: no such file or directory".

/** Any other error is returned as it is. */
export function cannot(action: string, error: unknown): unknown {
  const { syscall, message } = error as NodeJS.ErrnoException;
  if (!syscall) return error;
  return new Error(`cannot ${action}: ${/^E\w+: (.*?), \w+/.exec(message)?.[1] ?? message}`, { cause: error });
}

export function attempt<T>(action: string, run: () => T): T {
  try {
    return run();
  } catch (error) {
    throw cannot(action, error);
  }
}

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return codes.includes(Object(error).code);
}

/** Returns whether `action` succeeded. Errors with other codes are thrown. */
export function tolerate(codes: readonly string[], action: () => void): boolean {
  try {
    action();
    return true;
  } catch (error) {
    if (hasCode(error, ...codes)) return false;
    throw error;
  }
}

/** For what not every system has, or lets this process see. */
export function ifPossible<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
