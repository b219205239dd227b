import type { PlanCache } from "../../cache/plan-cache.js";
import type { Policy } from "../../config/policy.js";
import type { Logs } from "../../log/logs.js";
import type { ActiveRequest, Activity, Counters } from "../../plan/scoreboard.js";
import type { Listed } from "../../system/roster.js";
import type { Tls } from "../../transport/tls.js";
import type { Turns } from "../../transport/turns.js";
import type { Dispatcher } from "../workers/dispatcher.js";
import type { ForensicLog } from "./forensic-log.js";
import type { ManagedTls } from "./managed-tls.js";
import type { Protocols } from "./protocols.js";
import type { Staples } from "./staples.js";
import type { Errands } from "./upstream/errands.js";

/** A connection, as the listener manages it. */
export interface Managed extends Listed {
  readonly activity: Activity;
  readonly activeRequests: readonly ActiveRequest[];
  /** Called a few times a second, to enforce timeouts. */
  tick(): void;
  /** Closes it soon if it is idle, and otherwise after the response in progress. */
  drain(): void;
  /** Whether it has come back for more, and has asked since then. Moving one that asks once would relieve nothing. */
  isMovable?(sinceMs: number): boolean;
  /** Asks the client to reconnect, in a way that can lose no request. */
  move?(): void;
  /** Closes it now if it is between requests. Returns whether it was. */
  shed(): boolean;
  abort(): void;
}

/** What a connection needs of its listener. */
export interface Services {
  readonly policy: Policy;
  readonly cache: PlanCache;
  readonly dispatcher: Dispatcher;
  readonly errands: Errands;
  readonly logs: Logs;
  /** Present if any server has one. */
  readonly forensicLog: ForensicLog | undefined;
  readonly protocols: Protocols;
  readonly counters: Counters;
  readonly staples: Staples;
  readonly managedTls: ManagedTls;
  readonly isDraining: boolean;
  /** It is draining, and does not wait for KeepAliveTimeout. */
  readonly closesIdle: boolean;
  readonly turns: Turns;
  readonly tls: Tls;
  /** It is cutting off whatever is in progress. */
  readonly isStopping: boolean;
  add(managed: Managed): void;
  /** The same connection goes on in another protocol. */
  replace(old: Managed, next: Managed): void;
  onLingering(): void;
  onClosed(connection: Managed, wasLingering: boolean): void;
}
