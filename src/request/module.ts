import type { Catalog } from "../config/catalog.js";
import type { ModuleConfig } from "../config/declarations.js";
import type { Phase } from "../config/phase-order.js";
import type { Policy } from "../config/policy.js";
import type { Scope } from "../config/scope.js";
import type { Level } from "../log/levels.js";
import type { Probe, ProbeResult } from "../plan/errand.js";
import type { UpstreamTls } from "../plan/upstream.js";
import type { SharedCells } from "../system/shared-cells.js";
import type { Request } from "./request.js";

/** The hook has nothing to say; the next one is asked. */
export const DECLINED = undefined;
/** The hook has done the phase's work. */
export const OK = 0;
/** The response is decided; no further phase runs. */
export const DONE = -1;

/** DECLINED, OK, DONE, or the HTTP status to answer with. */
export type Verdict = number | undefined;

export type MaybePromise<Value> = Value | Promise<Value>;

/** @internal Goes on at once if it can. Most steps of a request cost less than an await. */
export const andThen = <Value, Next>(
  value: MaybePromise<Value>,
  next: (value: Value) => MaybePromise<Next>,
): MaybePromise<Next> => (value instanceof Promise ? value.then(next) : next(value));

export type Hooks<Settings> = {
  [Name in Phase]?: { hook(request: Request, settings: Settings): MaybePromise<Verdict | void> }["hook"];
};

/** @internal */
export interface ThreadContext {
  /** True on one thread of each child. */
  readonly isFirst: boolean;
  /** The main server's settings, then each virtual host's. Reading this compiles every host. */
  readonly servers: readonly Scope[];
  /** False only if no directive's arguments match. */
  mentions(pattern: RegExp): boolean;
  readonly catalog: Catalog;
  readonly policy: Policy;
  readonly cells: SharedCells;
  /** What the listener does for a thread outside any request. */
  readonly listener: {
    probe(probe: Probe): Promise<ProbeResult>;
    shareTls(key: string, settings: UpstreamTls): void;
  };
  log(level: Level, text: string): void;
}

export interface Module<Settings extends object = object> extends ModuleConfig<Settings>, Hooks<NoInfer<Settings>> {
  /** Lower runs sooner; the default is 0. httpd's FIRST is -10 and LAST is 10. */
  readonly order?: { readonly [Name in Phase]?: number };
  /**
   * Its hooks, or those of these phases, are skipped where none of its directives applies. With the default settings
   * they must decline and change nothing.
   * @internal
   */
  readonly idlesByDefault?: true | readonly Phase[];
  /** @internal Runs as each worker thread starts, perhaps still as root. For timers; not under `pinion explain`. */
  startThread?(context: ThreadContext): void;
}

/** Gives a module its types. One without settings needs no `defaults`. */
export function defineModule<Settings extends object>(module: Module<Settings>): Module<Settings>;
export function defineModule(module: Omit<Module, "defaults">): Module;
export function defineModule(module: Omit<Module, "defaults"> & { defaults?: object }): Module {
  return Object.assign(module, { defaults: module.defaults ?? {} });
}

/** Thrown anywhere in the phases to answer with a status. */
export class Refusal extends Error {
  override readonly name = "Refusal";

  constructor(readonly status: number) {
    super(`status ${status}`);
  }

  /** A user's module may have imported another copy of this package. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return value instanceof Error && value.name === "Refusal";
  }
}
