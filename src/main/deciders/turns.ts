/** Runs actions one after another. Once one has failed, so do all that follow. */
export class Turns {
  #latest: Promise<unknown> = Promise.resolve();

  take<T>(action: () => T | Promise<T>): Promise<T> {
    const result = this.#latest.then(action);
    this.#latest = result;
    return result;
  }
}
