// The messages between a pool and its workers.
import { DedupError } from '../errors.js';
import type { Prepared, PrepareTask } from '../records/types.js';
import type { SharedStore } from '../types.js';

export interface WorkerSetup {
  readonly shared: SharedStore;
  /** The URL of the user's module. */
  readonly moduleUrl: string | undefined;
  readonly needsHash: boolean;
}

/** Each kind of request, with what it carries and what comes back. */
export interface Requests {
  prepare: [PrepareTask, Prepared];
  run: [{ task: unknown; name: string }, unknown];
}

export interface Request<Kind extends keyof Requests = keyof Requests> {
  readonly kind: Kind;
  readonly body: Requests[Kind][0];
}

/** What a request threw. Any other rejection comes from piscina. Cloning drops an error's own fields, so they go beside it. */
export interface Thrown {
  readonly dedupstoreThrown: unknown;
  readonly fields: Record<string, unknown> | undefined;
}

function cloneOr(value: unknown, fallback: unknown): unknown {
  try {
    return structuredClone(value);
  } catch {
    return fallback;
  }
}

export function wrapThrown(error: unknown): Thrown {
  if (!(error instanceof Error)) return { dedupstoreThrown: cloneOr(error, String(error)), fields: undefined };
  const entries = Object.entries(error).map(([name, value]) => [name, cloneOr(value, undefined)]);
  const clone = cloneOr(error, undefined);
  const dedupstoreThrown = clone instanceof Error ? clone : new Error(error.message);
  const name = error.name === dedupstoreThrown.name ? {} : { name: error.name };
  return { dedupstoreThrown, fields: { ...Object.fromEntries(entries), ...name } };
}

export function isThrown(value: unknown): value is Thrown {
  return typeof value === 'object' && value !== null && 'dedupstoreThrown' in value;
}

export function unwrapThrown({ dedupstoreThrown: error, fields }: Thrown): unknown {
  if (fields?.name === 'DedupError') Object.setPrototypeOf(error, DedupError.prototype);
  return fields ? Object.assign(error as Error, fields) : error;
}

/** The buffers of these arrays, to transfer. */
export function buffersOf(...parts: unknown[]): ArrayBuffer[] {
  const buffers = parts.map((part) => (ArrayBuffer.isView(part) ? part.buffer : part));
  return buffers.filter((buffer) => buffer instanceof ArrayBuffer);
}
