interface Buffer {
  /** What `toString('latin1', start, end)` calls once it has checked its arguments. `@types/node` leaves it out. */
  latin1Slice(start?: number, end?: number): string;
}
