// Puts a run's files in their places, in an order that loses no record wherever it is cut short.
//
// 1. Every file is written and flushed to disk, so that a lack of space leaves all the old ones.
// 2. The duplicates are renamed. Once an input is replaced, they cannot be made again.
// 3. The output is renamed.
// 4. The state is renamed, or gets its new header. Until then it lacks this run's keys, so the next run would repeat their records.
import type { FileSink } from '../output/sink.js';
import { commit } from './process/cleanup.js';
import { endIfOrphaned } from './process/relaunch.js';
import type { State } from './state.js';

export interface Results {
  readonly kept: FileSink;
  readonly dropped: FileSink | undefined;
  readonly state: State | undefined;
  /** Throws if the output would replace an input that has changed. */
  checkInput(): void;
  /** Whether a power cut must not undo one rename and leave a later one. */
  readonly isOrdered: boolean;
}

export async function publish({ kept, dropped, state, checkInput, isOrdered }: Results): Promise<void> {
  await dropped?.seal(isOrdered);
  await kept.seal(isOrdered);
  await state?.seal();
  endIfOrphaned();
  await commit();
  state?.check();
  if (dropped) {
    checkInput();
    await dropped.publish();
  }
  checkInput();
  await kept.publish();
  await state?.publish();
}
