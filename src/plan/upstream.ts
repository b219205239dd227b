/** An upstream as the listener needs to know it. */
import type { SecureContextOptions } from "node:tls";

export interface Endpoint {
  readonly host: string;
  readonly port: number;
  /** Used in place of the host and port. */
  readonly socketPath: string | undefined;
  /** Used in place of a look-up. */
  readonly addresses?: readonly string[] | undefined;
  /** Present if the host is another proxy that is to open a tunnel: the CONNECT, without its blank line. */
  readonly connectLines?: string | undefined;
  readonly sendsProbes: boolean | undefined;
  /** ProxySourceAddress: an address or a name. */
  readonly sourceHost?: string | undefined;
  readonly timeoutMs: number;
  /** How long the host's addresses are used before it is looked up again. Undefined for as long as they work. */
  readonly addressTtlMs: number | undefined;
}

/** One child's connections to an upstream. */
export interface PoolRules {
  readonly key: string;
  /** This many are kept for ever, unless there is a `ttlMs`. */
  readonly minIdle: number;
  readonly maxIdle: number | undefined;
  readonly ttlMs: number | undefined;
  /** Of all connections, idle or not. */
  readonly max: number | undefined;
  /** How long a request waits for one of those. */
  readonly acquireMs: number;
}

/** The SSLProxy directives. They can be large, so an Upstream names them by an id. */
export interface UpstreamTls {
  readonly context: SecureContextOptions;
  /** Undefined if any issuer will do. */
  readonly verifyDepth: number | undefined;
  /** Revocation is to be checked, and there is no list. */
  readonly lacksRevocations: boolean;
  readonly checksDates: boolean;
  readonly checksName: boolean;
}

export interface Upstream {
  /** As a log names it. */
  readonly name: string;
  /** Present for a FastCgiProgram, whose lease gives the endpoint's socket. */
  readonly program?: { readonly json: string; readonly isShared: boolean };
  readonly endpoint: Endpoint;
  readonly tls: { readonly settings: string; readonly serverName: string } | undefined;
  readonly pool: PoolRules;
  readonly mayReuse: boolean;
  readonly keepsConnection: boolean;
  /** How long it may keep a request waiting. */
  readonly timeoutMs: number;
  readonly maxHeadBytes: number;
  /** Whether the phases want to know the port that the connection came from. */
  readonly notesSourcePort?: boolean | undefined;
  /** The SharedCells record that says whether it is down, and how long it is left alone after a refusal. */
  readonly state: { readonly record: string; readonly retryMs: number } | undefined;
}

/** A record's first cell: the tenth of a second, by the monotonic clock, until which its upstream is left alone. */
const DOWN_UNTIL = 0;

const nowTenths = (): number => Number(process.hrtime.bigint() / 100_000_000n) % 2 ** 31;

export function isRecordDown(record: Int32Array): boolean {
  const until = Atomics.load(record, DOWN_UNTIL);
  if (!until) return false;
  if (until > nowTenths()) return true;
  Atomics.compareExchange(record, DOWN_UNTIL, until, 0);
  return false;
}

/** 0 brings it back. */
export function setRecordDown(record: Int32Array, retryMs: number): void {
  Atomics.store(record, DOWN_UNTIL, retryMs > 0 ? nowTenths() + Math.ceil(retryMs / 100) : 0);
}
