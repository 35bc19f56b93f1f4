// Turns code that pushes values into an iterator that pulls them.

interface Offer<T> {
  readonly value: T;
  resume(): void;
  refuse(reason: Error): void;
}

/**
 * `produce` starts at the first pull, and each `give` resolves at the next. A reader that leaves makes the pending
 * `give` reject, and then waits for `produce` to end.
 */
export async function* pull<T>(produce: (give: (value: T) => Promise<void>) => Promise<void>): AsyncGenerator<T> {
  let deliver: (offer?: Offer<T>) => void;
  const expect = (): Promise<Offer<T> | undefined> =>
    new Promise((resolve) => {
      deliver = resolve;
    });
  let next = expect();
  const done = produce((value) => new Promise((resume, refuse) => deliver({ value, resume, refuse })));
  const ended = done.catch(() => {}).then(() => deliver());
  let offer = await next;
  try {
    for (; offer; offer = await next) {
      next = expect();
      yield offer.value;
      offer.resume();
    }
  } finally {
    offer?.refuse(new Error('the reader has left'));
    await ended;
  }
  await done;
}
