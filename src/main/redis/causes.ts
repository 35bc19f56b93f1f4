// Says why a request or a connection failed, and whether that may pass.
//
// A server's error may quote a key or the password. So its text is only ever matched: what is shown comes from this file.
import { errorMonitor } from 'node:events';
import type { RedisClient } from './client.js';

const SHARDED = 'the server is sharded, and the client is a plain one: a cluster needs createCluster';
const COMMAND = /^[^'`]*['`](auth|cluster\|slots|asking|del|eval|evalsha|get|hello|pttl|select|set)['`]/i;

type Explanation = readonly [pattern: RegExp, text: string];

/** These pass with a restart, a failover or a resharding. */
const PASSING: readonly Explanation[] = [
  [/^(TRYAGAIN|ASK)\b|^ERR .{0,40}Script attempted to access a non local key/, 'TRYAGAIN: a slot is being moved'],
  [/^MOVED\b/, 'MOVED: the nodes disagree on which of them has a slot'],
  [/^CLUSTERDOWN\b|^ERR Script attempted .* cluster is down/, 'CLUSTERDOWN: the cluster is down'],
  [/^BUSY\b/, 'BUSY: the server is running a long script'],
  [/^LOADING\b/, 'LOADING: the server is loading its data'],
  [/^MASTERDOWN\b/, 'MASTERDOWN: the server is a replica, and has lost its primary'],
  [/^READONLY\b/, 'READONLY: the server is a replica, not a primary'],
  [/^NOREPLICAS\b/, 'NOREPLICAS: the primary has fewer replicas than min-replicas-to-write'],
];

const LASTING: readonly Explanation[] = [
  [/^WRONGPASS\b|^ERR invalid password/, 'WRONGPASS: the user or the password is wrong, or the user is disabled'],
  [/^NOAUTH\b/, 'NOAUTH: the server wants a password'],
  [/^ERR (AUTH .*without any password|Client sent AUTH)/, 'a password was given, but the server has none'],
  [/^NOPERM .*permissions to access/, "NOPERM: the user's ACL does not allow the namespace's keys"],
  [/^NOPERM\b|^ERR (ACL failure|The user executing the script)/, "NOPERM: the user's ACL does not allow <command>"],
  [/^(ERR )?CROSSSLOT\b/, `CROSSSLOT: ${SHARDED}`],
  [/^OOM\b/, 'OOM: the server has reached its maxmemory'],
  [/^MISCONF\b/, 'MISCONF: the server cannot save to its disk, and takes no writes'],
  [/^DENIED\b/, 'DENIED: the server is in protected mode, and takes only local connections'],
  [/^WRONGTYPE\b/, 'WRONGTYPE: another program keeps other data in the namespace'],
  [/^ERR unknown command ['`](eval|select)/i, 'unknown command: the server is a Sentinel, or has turned off <command>'],
  [/^ERR (unknown command|Unknown Redis command|Invalid command)/, 'unknown command: the server lacks <command>'],
  [/^ERR .*syntax error/, 'syntax error: the server must be Redis 7 or later, or Valkey'],
  [/^ERR max number of clients/, 'the server has reached its maxclients'],
  [/^ERR (DB index|SELECT is not allowed)/, 'the server has no database with that number'],
  [/^ERR invalid expire time/, 'the time to live is too long for the server'],
  [/^ERR Protocol error/, 'protocol error: a key may be longer than proto-max-bulk-len'],
  [/^/, 'an error whose text is not shown, as it may quote a key or the password: see INFO errorstats on the server'],
];

/** For errors of the connection, whose text is Node's or the client's. */
const CERTIFICATE = /CERT|SELF_SIGNED|UNABLE_TO_VERIFY|INVALID_CA|INVALID_PURPOSE/;
const CONNECTION: readonly Explanation[] = [
  [/ALERT_(CERTIFICATE_REQUIRED|BAD_CERTIFICATE|UNKNOWN_CA)/, 'the server wants a client certificate that it trusts'],
  [CERTIFICATE, "the server's certificate is not accepted"],
  [/^ERR_SSL_|^EPROTO/, 'the TLS handshake failed: the port may not speak TLS'],
  [/^ECONNREFUSED/, 'the server is stopped, or is not at that address'],
  [/^(ENOTFOUND|EAI_AGAIN)/, "the server's name does not resolve"],
];

const messageOf = (error: unknown): string => String(Object(error).message ?? error);
const codeOf = (error: unknown): string => String(Object(error).code ?? '');
const explain = (explanations: readonly Explanation[], text: string): string | undefined =>
  explanations.find(([pattern]) => pattern.test(text))?.[1];

/** Whether the server said it. Its errors start with a word in capitals, but those of a proxy may not. */
export function isReply(error: unknown): boolean {
  if (/^(SimpleError|BlobError|ErrorReply)$/.test(Object(error).constructor?.name)) return true;
  return !codeOf(error) && /^[A-Z]{3,} /.test(messageOf(error));
}

export function isRefusal(error: unknown): boolean {
  return isReply(error) && !explain(PASSING, messageOf(error));
}

export function isCertificateError(error: unknown): boolean {
  return CERTIFICATE.test(codeOf(error));
}

export function isSlotMoving(error: unknown): boolean {
  return PASSING[0][0].test(messageOf(error));
}

/** A plain client does not follow a cluster's redirections, so for it they never pass. */
export function forPlainClient(error: unknown): unknown {
  return /^(MOVED|ASK) /.test(messageOf(error)) ? new Error('CROSSSLOT redirected') : error;
}

export function reasonOf(error: unknown): string {
  const message = messageOf(error);
  if (isReply(error)) {
    const command = COMMAND.exec(message)?.[1].toUpperCase().replace('|', ' ') ?? 'a command that is needed';
    return String(explain(PASSING, message) ?? explain(LASTING, message)).replace('<command>', command);
  }
  const code = codeOf(error);
  // OpenSSL's messages are several lines of its internals. A name with several addresses fails with only a code.
  const detail = (/^ERR_SSL_|^EPROTO/.test(code) ? code : message) || code;
  const meaning = explain(CONNECTION, code);
  return meaning ? `${meaning} (${detail})` : detail;
}

/** What may stand as an error's `cause`, which loggers print too. */
export function safeCause(error: unknown): unknown {
  return isReply(error) ? new Error(reasonOf(error).replace(/^([A-Z]+):/, '$1')) : error;
}

/** The latest failure of a client's connections. While it reconnects, its requests only wait, and cannot tell why. */
export interface ConnectionLog {
  error: unknown;
  count: number;
}

const logs = new WeakMap<object, ConnectionLog>();

/** A client that has no log yet writes to `log`. */
export function connectionLogOf(
  client: RedisClient,
  log: ConnectionLog = { error: undefined, count: 0 },
): ConnectionLog {
  const emitter = client as Partial<NodeJS.EventEmitter> & { _self?: object };
  // Views of one client, such as those of `withTypeMapping`, share its listeners.
  const owner = emitter._self ?? client;
  const known = logs.get(owner);
  if (known) return known;
  logs.set(owner, log);
  // Unlike a listener for 'error', the monitor leaves the handling of errors to the client's owner.
  for (const event of [errorMonitor, 'node-error']) {
    emitter.on?.(event, (error: unknown) => Object.assign(log, { error, count: log.count + 1 }));
  }
  return log;
}
