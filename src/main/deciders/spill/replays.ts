// Shares the batches of a replay between this thread and the workers, and gives back their records in order.
import { copyDecided, type ReplayTask } from '../../../shared/records/replay.js';
import type { Decided } from '../../../shared/records/types.js';
import type { Workers } from '../../pipeline/workers.js';
import { nextTurn } from './tally.js';

export interface Replayable<Item> {
  readonly items: readonly Item[];
  /** Returns nothing for an item that only this thread can decide. */
  taskFor(item: Item, spare: () => ArrayBuffer | undefined): ReplayTask | undefined;
  /** The result is good until the next call of either. */
  decideHere(item: Item): Decided;
}

interface Place {
  outcome?: { decided: Decided } | { error: unknown };
}

/** Gives one result for each item, which is good until the next is asked for. Items are started in their order. */
export async function* replayInOrder<Item>(
  { items, taskFor, decideHere }: Replayable<Item>,
  workers: Workers,
): AsyncGenerator<Decided> {
  const places: Place[] = [];
  const spares: ArrayBuffer[] = [];
  let next = 0;
  let wake = (): void => {};
  const mayStart = (): boolean => next < items.length && places.length < workers.window;
  const send = (): boolean => {
    const task = mayStart() && workers.replay && workers.hasRoom() && taskFor(items[next], () => spares.pop());
    if (!task) return false;
    const place: Place = {};
    const settle = (outcome: Place['outcome']): void => {
      place.outcome = outcome;
      wake();
    };
    workers.replay?.(task).then(
      (decided) => settle({ decided }),
      (error) => settle({ error }),
    );
    places.push(place);
    next++;
    return true;
  };
  while (next < items.length || places.length > 0) {
    while (send());
    const outcome = places[0]?.outcome;
    if (outcome) {
      if ('error' in outcome) throw outcome.error;
      places.shift();
      yield outcome.decided;
      spares.push(outcome.decided.kept.buffer as ArrayBuffer);
    } else if (mayStart()) {
      const decided = decideHere(items[next++]);
      if (places.length === 0) yield decided;
      else places.push({ outcome: { decided: copyDecided(decided, spares.pop()) } });
    } else {
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
    }
    await nextTurn();
  }
}
