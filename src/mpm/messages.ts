/** What the supervisor and a child say to each other. */
import type { Snapshot } from "../config/configuration.js";
import type { KeyPair } from "../config/managed-domains.js";
import type { Policy } from "../config/policy.js";
import type { LogHandle } from "../log/log-file.js";
import type { LeaseAnswer, LeaseRequest } from "../plan/program.js";
import type { ChildReport, Scoreboard } from "../plan/scoreboard.js";
import type { CellsPlace } from "../system/shared-cells.js";
import type { ListeningSocket } from "../transport/transport.js";

/** Descriptors are numbered as the child has them. */
export interface ChildSetup {
  readonly snapshot: Snapshot;
  readonly policy: Policy;
  readonly sockets: readonly ListeningSocket[];
  readonly logs: ReadonlyMap<string, LogHandle>;
  /** The file in which children publish their load, and this one's place there. */
  readonly loadBoard: { readonly fd: number; readonly seat: number } | undefined;
  /** The state of upstreams and balancers, which all the children of a generation map. */
  readonly cells?: CellsPlace | undefined;
  /** A file of `tlsSessionCacheBytes` zeros at first, which all the children of a generation map. */
  readonly sessionCacheFd?: number | undefined;
  readonly certificates?: ManagedCertificates | undefined;
}

/** What mod_md has at hand. */
export interface ManagedCertificates {
  readonly byDomain: ReadonlyMap<string, readonly KeyPair[]>;
  /** For tls-alpn-01, by name. */
  readonly challenges: ReadonlyMap<string, KeyPair>;
  /** For a host that has no certificate yet. */
  readonly placeholder: KeyPair | undefined;
}

/** An OCSP response for the certificate with this `fingerprint256`. It replaces any before it. */
export interface Staple {
  readonly fingerprint: string;
  readonly der: Uint8Array;
  readonly untilMs: number;
}

/** How a child's part in the server changes. What is absent stays as it was. */
export interface Steering {
  /** Its share of MaxRequestWorkers. */
  readonly slots?: number;
  /** Whether another child has descriptors to spare, or can be started. */
  readonly hasRelief?: boolean;
  /** Once: ask this share of the active clients to reconnect. */
  readonly moveShare?: number | undefined;
  /** Drain, but leave idle connections their KeepAliveTimeout. */
  readonly isRetired?: boolean;
}

export type ToChild =
  | LeaseAnswer
  | { readonly type: "start"; readonly setup: ChildSetup }
  /** Accept no more, finish what is in progress, and exit. */
  | { readonly type: "drain" }
  | { readonly type: "stop" }
  | { readonly type: "steer"; readonly steering: Steering }
  | { readonly type: "staple"; readonly staple: Staple }
  | { readonly type: "certificates"; readonly domain: string; readonly pairs: readonly KeyPair[] }
  | { readonly type: "challenge"; readonly name: string; readonly pair: KeyPair | undefined }
  | { readonly type: "report"; readonly isDetailed: boolean }
  | { readonly type: "scoreboard"; readonly scoreboard: Scoreboard };

export type ToSupervisor =
  | LeaseRequest
  | { readonly type: "ready" }
  | { readonly type: "failed"; readonly reason: string }
  /** The child has begun to drain of its own accord. */
  | { readonly type: "retiring" }
  | { readonly type: "exiting" }
  | { readonly type: "report"; readonly report: ChildReport }
  | { readonly type: "scoreboard" };

export const LOAD_BOARD_SEATS = 4096;
