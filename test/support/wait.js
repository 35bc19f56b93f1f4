import { setTimeout as sleep } from 'node:timers/promises';

/** The limit is far beyond any honest wait: it only turns a hang into a message. */
export async function waitUntil(what, condition) {
  for (const deadline = Date.now() + 60_000; !(await condition()); await sleep(10)) {
    if (Date.now() > deadline) throw new Error(`gave up waiting until ${what}`);
  }
}
