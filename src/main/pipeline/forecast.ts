// Foresees from an input's start how many keys all of it will add, so that the table can skip sizes on its way there.
//
// It speaks only while keys come at a steady rate. Where that rate falls, the table does better to double as it fills.

/** The first look. Each later one comes at twice the bytes. */
const FIRST_SHARE = 1 / 64;
const STEADY_RATE = 0.97;

export class Forecast {
  #last = { bytes: 0, keys: 0 };

  /** Returns how many keys are yet to come, 0 if that cannot be told, or nothing if it is too soon for another look. */
  look(bytes: number, totalBytes: number, keys: number): number | undefined {
    const last = this.#last;
    if (bytes < Math.max(2 * last.bytes, totalBytes * FIRST_SHARE)) return undefined;
    this.#last = { bytes, keys };
    const rate = (keys - last.keys) / (bytes - last.bytes);
    return rate >= (STEADY_RATE * last.keys) / last.bytes ? Math.max(0, rate * (totalBytes - bytes)) : 0;
  }
}
