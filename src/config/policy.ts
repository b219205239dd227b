/** The part of a configuration that the supervisor and the listener act on. It is plain data, sent to each child. */
import type { SecureContextOptions } from "node:tls";
import type { HeadLimits } from "../http/head-parser.js";
import type { ErrorLogPolicy } from "../log/error-format.js";
import type { Origin } from "./errors.js";
import type { ManagedPolicy } from "./managed-domains.js";

export interface ListenAddress {
  /** Undefined for every address. */
  readonly host: string | undefined;
  readonly port: number;
  readonly protocol: string | undefined;
  readonly origin: Origin;
}

/** Undefined stands for any. */
export interface HostAddress {
  readonly host: string | undefined;
  readonly port: number | undefined;
}

/** A time allowed for reading, which grows by a second for every `minRate` bytes, up to `maxMs`. 0 is no limit. */
export interface ReadTimeout {
  readonly initialMs: number;
  readonly maxMs: number;
  readonly minRate: number;
}

export const NO_READ_TIMEOUT: ReadTimeout = { initialMs: 0, maxMs: 0, minRate: 0 };

/** A certificate whose status is stapled, and its issuer, as PEM text. */
export interface StapledCertificate {
  readonly path: string;
  readonly certificate: string;
  readonly issuer: string;
  readonly responderUrl: string;
}

export interface StaplingPolicy {
  readonly certificates: readonly StapledCertificate[];
  readonly forcedResponderUrl?: string | undefined;
  readonly responderTimeoutMs: number;
  /** Infinite if any age will do. */
  readonly maxAgeMs: number;
  readonly timeSkewMs: number;
  /** The longest waits before the responder is asked again: after a valid response, and after a failure. */
  readonly standardTimeoutMs: number;
  readonly errorTimeoutMs: number;
  readonly returnsErrors: boolean;
  readonly fakesTryLater: boolean;
}

/** An encrypted key, and the command that prints its pass phrase. */
export interface LockedKey {
  /** Its position in the context's `key`, and its certificate's in `cert`. */
  readonly index: number;
  readonly path: string;
  /** With "|" before it if it is prompted on its input. */
  readonly program: string;
  readonly args: readonly string[];
}

export interface TlsPolicy {
  /** Equal only for servers whose connections are interchangeable. */
  readonly id: string;
  /** Present once a managed certificate is in its context. It tells those apart, which `id` does not. */
  readonly edition?: string;
  /** With keys and certificates as PEM text. */
  readonly context: SecureContextOptions;
  readonly clientCertificate: "none" | "optional" | "optional_no_ca" | "require";
  readonly verifyDepth: number;
  /** The supervisor decrypts these before a child gets the policy. */
  readonly lockedKeys?: readonly LockedKey[];
  /** Present if OCSP responses are stapled. */
  readonly stapling?: StaplingPolicy;
  /** How a client's chain is held to the context's `crl`. */
  readonly revocation?: { readonly scope: "leaf" | "chain"; readonly allowsMissingList: boolean };
}

export function onlyCertificateOf({ context }: TlsPolicy): string | undefined {
  const [only, ...others] = [context.cert ?? []].flat();
  return others.length === 0 ? only?.toString() : undefined;
}

interface Http2Policy {
  readonly maxStreams: number;
  readonly windowBytes: number;
  /** Whether a plain connection may begin with HTTP/2's preface. */
  readonly isDirect: boolean;
  readonly allowsWebSockets: boolean;
  readonly needsModernTls: boolean;
  /** Whether a stream's scheme and authority make its target a whole URL, as a forward proxy needs. */
  readonly takesProxyRequests: boolean;
  readonly paddingBits: number;
  /** For these, 0 sets no limit of their own. */
  readonly streamTimeoutMs: number;
  readonly maxDataBytes: number;
  readonly maxHeaderBlockBytes: number;
  readonly maxStreamErrors: number;
}

export const DEFAULT_HTTP2: Http2Policy = {
  maxStreams: 100,
  windowBytes: 1 << 20,
  isDirect: true,
  allowsWebSockets: false,
  needsModernTls: true,
  takesProxyRequests: false,
  paddingBits: 0,
  streamTimeoutMs: 0,
  maxDataBytes: 0,
  maxHeaderBlockBytes: 0,
  maxStreamErrors: 0,
};

/** For the main server or one virtual host. */
/** A RewriteMap program that has a user of its own. */
export interface MapCommand {
  readonly words: readonly string[];
  readonly user: string;
  readonly group: string | undefined;
}

export interface ServerPolicy extends HeadLimits {
  readonly name: string;
  readonly aliases: readonly string[];
  readonly addresses: readonly HostAddress[];
  readonly errorLog: ErrorLogPolicy;
  readonly timeoutMs: number;
  readonly keepAlive: boolean;
  readonly keepAliveTimeoutMs: number;
  /** 0 for any number. */
  readonly maxKeepAliveRequests: number;
  handshakeTimeout: ReadTimeout;
  headTimeout: ReadTimeout;
  bodyTimeout: ReadTimeout;
  /** As ALPN names them, the most preferred first. */
  protocols: { readonly names: readonly string[]; readonly honorsOrder: boolean };
  http2: Http2Policy;
  /** Whether Protocol, or else the Listen line of its address, says https. */
  isHttps?: boolean;
  tls?: TlsPolicy;
  /** The name of the one that it belongs to. */
  managedDomain?: string;
  /** Present if connections begin with a PROXY header, except those from these networks. */
  proxyProtocol?: { readonly exceptions: readonly string[] };
  /** BalancerPersist. If any server has it, it holds for all. */
  persistsBalancers?: true;
  /** Every access log that its requests may be written to. */
  readonly logTargets: string[];
  needsMemoryDirectory?: boolean;
  /** One of those. */
  forensicLog?: string;
  /** Its DBDriver, whose package is not in the pack. */
  dbDriver?: string;
  mapCommands?: readonly MapCommand[];
}

export interface Tuning {
  readonly startServers: number;
  readonly maxChildren: number;
  /** The most children. Beyond `maxChildren`, which is as many as can have ThreadsPerChild slots each, they share. */
  readonly childLimit: number;
  readonly cores: number;
  readonly threadsPerChild: number;
  readonly minSpareThreads: number;
  readonly maxSpareThreads: number;
  readonly asyncRequestWorkerFactor: number | undefined;
  readonly maxConnectionsPerChild: number;
  readonly listenBacklog: number;
  readonly deferAcceptSeconds: number;
  readonly listenBuckets: number;
  readonly sendBufferBytes: number;
  readonly receiveBufferBytes: number;
  readonly threadStackBytes: number | undefined;
  readonly gracefulShutdownMs: number;
  readonly coreDumpDirectory: string | undefined;
  readonly scoreBoardFile: string | undefined;
  readonly maxMemFreeBytes: number | undefined;
  readonly workerThreads: number;
  readonly workerTimeoutMs: number;
  readonly batchWindowMicros: number;
}

export interface CacheLimits {
  readonly isEnabled: boolean;
  readonly maxEntries: number;
  readonly maxBytes: number;
  readonly maxDescriptors: number;
}

/** The system's PHP, as it was found when the configuration was read. */
export interface PhpPolicy {
  /** php-fpm, or else php-cgi. */
  readonly file: string;
  readonly isFpm: boolean;
  /** Empty if the file's name does not say. */
  readonly version: string;
  /** php.ini or its directory, and the directories of the files that follow it. Absent or empty for PHP's own. */
  readonly iniPath: string | undefined;
  readonly scanPath: string;
  /** What those files say of the settings that only mod_php has. */
  readonly moduleSettings: Readonly<Record<string, string>>;
}

/** A Firehose directive: which bytes go to which log. */
export interface FirehoseTap {
  readonly scope: "connection" | "request" | "upstream";
  readonly flow: "input" | "output";
  readonly target: string;
}

export interface Policy {
  readonly listen: readonly ListenAddress[];
  /** The main server, then the virtual hosts in the order written. */
  readonly servers: readonly ServerPolicy[];
  readonly serverToken: string;
  /** SERVER_SOFTWARE. Applications look for "Apache" in it before they write .htaccess files. */
  readonly serverSoftware: string;
  readonly pidFile: string | undefined;
  readonly user: string | undefined;
  readonly group: string | undefined;
  readonly chrootDirectory: string | undefined;
  readonly transport: "native" | "epoll" | "portable";
  readonly tuning: Tuning;
  readonly cache: CacheLimits;
  /** Whether the status page lists each connection. */
  extendedStatus: boolean;
  /** The size of the TLS session cache that the children share. Absent if there is none. */
  tlsSessionCacheBytes?: number;
  /** Where the supervisor runs each MapCommand, by its JSON. */
  readonly mapSockets?: Readonly<Record<string, string>> | undefined;
  /** In a child, if a server needs it: a directory in memory that the children share until a restart. */
  readonly memoryDirectory?: string | undefined;
  /** Absent if there is no managed domain. */
  managed?: ManagedPolicy;
  /** Absent if nothing is recorded. */
  firehoses?: readonly FirehoseTap[];
  /** Signs Digest's nonces. Every generation gets the same. */
  digestSecret?: Uint8Array;
  php?: PhpPolicy | undefined;
}
