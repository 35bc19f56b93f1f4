// A run's `--state`: chooses how the file's keys reach the store, and how the run's keys reach the file.
//
//   The state                                  is read                       and is saved
//   small, or far smaller than the input       into the store, or spilled    whole
//   large                                      past the run's keys           by appending
//   one whose keys expire, count or evict      into the store                whole, unless it is large and only expires
import type { StoredKeys } from '../../shared/keys/slices.js';
import { MAX_MEMORY_BYTES } from '../../shared/memory/reserve.js';
import { createStore, type DedupStore, rawStoreOf } from '../../shared/store/store.js';
import type { StoreOptions } from '../../shared/types.js';
import { CheckpointDecider } from '../deciders/checkpoint-decider.js';
import { SavedKeys } from '../deciders/saved-keys.js';
import { SiftingDecider } from '../deciders/sifting-decider.js';
import type { SpilledState } from '../deciders/spill/backlog.js';
import type { Room } from '../deciders/spill/log.js';
import { isPlain } from '../deciders/spill/tally.js';
import type { LocalDecider, StoreDecider } from '../deciders/store-decider.js';
import { cannot } from '../files/system-errors.js';
import type { Reading } from '../input/options.js';
import type { FileSink } from '../output/sink.js';
import type { InputSpec } from '../pipeline/pipeline.js';
import type { Contents, Header, Keying } from '../snapshot/header.js';
import { explain, loadSnapshot, optionsFor } from '../snapshot/load.js';
import { StateFile } from '../snapshot/state-file.js';
import { report } from './failure.js';
import { beforeEnding, onExit } from './process/cleanup.js';
import type { Settings } from './settings.js';

/** To hold input back costs about a tenth of what it costs to load and save as many bytes of keys. */
const HELD_BYTES_PER_SAVED_BYTE = 4;
/** What a key takes in a store beyond its bytes, at the most. */
const KEY_OVERHEAD_BYTES = 48;
/** A key that expired while its record was held back would lose its count. So new keys live this long until they are saved. */
const HELD_TTL_MS = 30 * 86_400_000;

export interface StateParts {
  readonly room: Room;
  readonly kept: FileSink;
  /** Ends the run. */
  stop(reason: unknown): void;
}

function keyingNotice(path: string, saved: Keying, { keys, ignoreCase, trim }: Reading): string | undefined {
  const spellKeys = (names: readonly string[]): string => names.map((name) => `--key ${name}`).join(' ') || 'no --key';
  const spell = (flag: string, isSet: boolean): string => (isSet ? flag : `no ${flag}`);
  const differences = [
    [spellKeys(saved.key), spellKeys(keys)],
    [spell('--ignore-case', saved.ignoreCase), spell('--ignore-case', ignoreCase)],
    [spell('--trim', saved.trim), spell('--trim', trim)],
  ].filter(([then, now]) => then !== now);
  const [then, now] = [0, 1].map((side) => differences.map((pair) => pair[side]).join(' and '));
  return then
    ? `${path} was made with ${then}, but this run has ${now}. Its keys may not match these records.`
    : undefined;
}

export class State implements SpilledState {
  readonly #file: StateFile;
  readonly #settings: Settings;
  #contents!: Contents;
  /** Absent if the store had the file's keys from the start. */
  #saved: SavedKeys | undefined;
  #sifts = false;
  #hasStream = false;
  #isSavedInParts = false;
  store!: DedupStore;
  /** What it is about the file that rules out spilling. */
  spillBlocker: string | undefined;

  constructor(settings: Settings) {
    this.#settings = settings;
    this.#file = new StateFile(settings.state as string);
    onExit(() => this.#file.close());
  }

  /** A file that does not exist yet gives an empty store. */
  async open(asked: StoreOptions, inputs: readonly InputSpec[]): Promise<void> {
    const file = this.#file;
    await file.open();
    const { header } = file;
    const options = header ? this.#optionsFor(header, asked) : { ...asked };
    const contents = {
      ttlMs: options.ttlMs ?? 0,
      hasCounts: header?.hasCounts ?? false,
      hasAges: asked.evict ?? false,
    };
    if (contents.ttlMs && asked.counts) options.ttlMs = Math.max(contents.ttlMs, HELD_TTL_MS);
    if (header?.ttlMs) this.spillBlocker = 'a state with a time to live';
    if (header?.hasCounts) this.spillBlocker = 'a state with counts';
    this.#hasStream = inputs.some(({ sizeBytes }) => sizeBytes === undefined);
    this.#sifts = file.canAppend(contents) && this.#isWorthSifting(options, inputs);
    if (!header) this.store = createStore(options);
    else if (this.#sifts || !(contents.ttlMs || contents.hasCounts || contents.hasAges))
      await this.#openEmpty(header, options);
    else this.store = await loadSnapshot(file.path, options);
    this.#contents = { ...contents, digest: rawStoreOf(this.store).settings.digest };
    this.#compareKeying();
  }

  /** The decider for the run, around the store's own. */
  deciderFor(inner: StoreDecider, { room, kept, stop }: StateParts): LocalDecider {
    const { checkpointMs, reading, rule } = this.#settings;
    const file = this.#file;
    if (this.#sifts) {
      return new SiftingDecider(inner, {
        saved: this.#saved as SavedKeys,
        room,
        answersEarly: this.#hasStream && isPlain(rule),
        maxWaitingBytes: file.sizeBytes * HELD_BYTES_PER_SAVED_BYTE,
        fits: () => this.#loadedBytes() < Math.min(room.freeBytes, this.#contents.ttlMs ? Infinity : MAX_MEMORY_BYTES),
        isWorn: () => file.isWorn(),
        onFailure: stop,
      });
    }
    if (this.#saved?.isLoaded === false) inner.plan.onFull?.();
    if (checkpointMs === undefined) return inner;
    const message =
      'the store is full, so the remaining records and their checkpoint wait on disk until the input ends. For an endless one, use --evict or --ttl.';
    const decider = new CheckpointDecider(inner, rawStoreOf(this.store), {
      intervalMs: checkpointMs,
      save: (added) => this.#checkpoint(added, kept),
      onSpill: () => reading.onNotice({ code: 'DEDUP_CHECKPOINTS_WAIT', message }),
      onFailure: stop,
    });
    beforeEnding(() => decider.end().catch(report));
    return decider;
  }

  unloadedKeys(): AsyncIterable<StoredKeys> | StoredKeys[] {
    return this.#saved?.isLoaded === false ? this.#file.keys() : [];
  }

  readonly savePart = (): Promise<void> => {
    this.#isSavedInParts = true;
    return this.#saving(() => this.#file.rewrite(this.#storedKeys(), this.#contents));
  };

  /** Does all that can fail for lack of space. */
  seal(): Promise<void> {
    return this.#saving(async () => {
      const file = this.#file;
      const isCurrent = this.#isSavedInParts || (this.#settings.checkpointMs !== undefined && file.header);
      if (!isCurrent && this.#saved?.isLoaded === false) {
        this.#saved.removeFound();
        if (this.store.size > 0) await file.append(this.#storedKeys());
      } else if (!isCurrent) {
        await file.rewrite(this.#storedKeys(), this.#contents);
      }
      await file.seal();
    });
  }

  check(): void {
    this.#file.check();
  }

  publish(): Promise<void> {
    return this.#saving(() => this.#file.publish());
  }

  #optionsFor(header: Header, asked: StoreOptions): StoreOptions {
    try {
      return optionsFor(header, asked);
    } catch (error) {
      throw explain(error, this.#file.path);
    }
  }

  #loadedBytes(): number {
    return this.#file.sizeBytes + (this.#file.header?.keyCount ?? 0) * KEY_OVERHEAD_BYTES;
  }

  /** A state that cannot spill is sifted only if it could still be loaded, to be rid of the keys that have expired. */
  #isWorthSifting({ maxBytes = Infinity, ttlMs }: StoreOptions, inputs: readonly InputSpec[]): boolean {
    if (this.#settings.checkpointMs !== undefined) return false;
    if (this.#loadedBytes() > maxBytes) return !ttlMs;
    return (
      inputs.reduce((sum, input) => sum + (input.sizeBytes ?? 0), 0) < this.#file.sizeBytes * HELD_BYTES_PER_SAVED_BYTE
    );
  }

  async #openEmpty({ digest, keyCount }: Header, options: StoreOptions): Promise<void> {
    this.store = createStore({ ...options, expectedKeys: this.#sifts ? undefined : keyCount }, { digest });
    this.#saved = new SavedKeys(this.#file, this.store);
    if (!this.#sifts) await this.#saved.load(true);
  }

  /** A file that records a keying keeps it. */
  #compareKeying(): void {
    const { reading } = this.#settings;
    const file = this.#file;
    file.keying ??= { key: reading.keys, ignoreCase: reading.ignoreCase, trim: reading.trim };
    const message = keyingNotice(file.path, file.keying, reading);
    if (message) reading.onNotice({ code: 'DEDUP_STATE_KEYING', message });
  }

  *#storedKeys(): Generator<StoredKeys> {
    const raw = rawStoreOf(this.store);
    const { ttlMs } = this.#contents;
    if (raw.settings.ttlMs === ttlMs) return yield* raw.exportAdded();
    if (process.uptime() * 1000 > HELD_TTL_MS)
      throw new Error(`keys of ${this.#file.path} expired while they were counted`);
    for (const keys of raw.exportAdded()) {
      yield { ...keys, remainingMs: keys.remainingMs?.map((leftMs) => Math.min(leftMs, ttlMs)) };
    }
  }

  async #checkpoint(added: StoredKeys[], kept: FileSink): Promise<void> {
    const file = this.#file;
    await kept.seal(true);
    await this.#saving(async () => {
      if (file.canAppend(this.#contents) && !file.isWorn(this.store.size)) await file.append(added);
      else await file.rewrite(this.#storedKeys(), this.#contents);
      await file.seal();
      await file.publish();
    });
  }

  #saving(action: () => Promise<void>): Promise<void> {
    return action().catch((error) => Promise.reject(cannot(`save ${this.#file.path}`, error)));
  }
}
