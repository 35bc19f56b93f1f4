// What is used of the `redis` package's clients, in versions 5 and 6. They are typed by shape, as the package is optional.

/** The keys and arguments of a script. */
export interface ScriptInput {
  keys: (string | Buffer)[];
  arguments: string[];
}

/** What `RedisDedup` uses of a client from the `redis` package's `createClient` or `createCluster`. */
export interface RedisClient {
  readonly isOpen: boolean;
  eval(script: string, input: ScriptInput): Promise<unknown>;
  evalSha(sha1: string, input: ScriptInput): Promise<unknown>;
}

/** @internal */
export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

/** @internal */
export interface SlotRange {
  readonly from: number;
  readonly to: number;
  readonly master: Endpoint;
}

/** @internal */
export interface NodeClient {
  readonly isOpen: boolean;
  readonly isReady: boolean;
  readonly options: unknown;
  clusterSlots(): Promise<SlotRange[]>;
  clusterMyId(): Promise<unknown>;
  destroy(): void;
}

/** @internal */
export interface ClusterNode extends Endpoint {
  id: string;
  readonly address: string;
  readonly readonly: boolean;
  readonly client?: NodeClient;
}

/** @internal */
export interface ClusterClient extends RedisClient {
  readonly masters: readonly ClusterNode[];
  readonly replicas: readonly ClusterNode[];
  readonly slots: readonly ({ readonly master: ClusterNode } | undefined)[];
  readonly nodeByAddress: Map<string, ClusterNode>;
  /** Not a documented part of the client, so nothing may depend on it. */
  readonly _slots?: { rediscover?(startWith: NodeClient): Promise<void> };
  nodeClient(node: ClusterNode): Promise<NodeClient> | NodeClient;
  withCommandOptions(options: { abortSignal: AbortSignal }): RedisClient;
  duplicate(overrides: { rootNodes: unknown[]; minimizeConnections: boolean }): ClusterClient;
  on(event: string, listener: () => void): ClusterClient;
  connect(): Promise<unknown>;
  destroy(): void;
}

/** @internal `address` is `host:port`, and an IPv6 host has no brackets. */
export function endpointOf(address: string): Endpoint {
  const colon = address.lastIndexOf(':');
  return { host: address.slice(0, colon), port: Number(address.slice(colon + 1)) };
}

/** @internal */
export function destroy(client: { readonly isOpen: boolean; destroy(): void } | undefined): void {
  try {
    if (client?.isOpen) client.destroy();
  } catch {
    // Version 5 throws at a node whose connection is closed already.
  }
}

/** @internal */
export function isCluster(client: RedisClient): boolean {
  return 'masters' in client;
}

/** @internal A client waits for ever on a server that hangs. This rejects with `onTimeout()` instead. */
export function withTimeout<T>(promise: Promise<T>, timeoutMs: number, onTimeout: () => Error): Promise<T> {
  return new Promise((resolve, reject) => {
    // If this thread was busy meanwhile, a reply that has arrived is read before the immediate runs.
    const timer = setTimeout(() => setImmediate(() => reject(onTimeout())), timeoutMs);
    promise.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
