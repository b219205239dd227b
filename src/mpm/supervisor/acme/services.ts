/** What the upkeep of every domain shares. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import type { KeyPair, ManagedDomain, ManagedPolicy } from "../../../config/managed-domains.js";
import { fromText, toText } from "../../../http/bytes.js";
import type { Level } from "../../../log/levels.js";
import { accountOf } from "../../../system/accounts.js";
import type { TaskContext } from "./client-process.js";
import { Store } from "./store.js";

/** A program for dns-01 may have to wait until its record has spread. */
const COMMAND_TIMEOUT_MS = 280_000;

export interface KeeperEvents {
  log(level: Level, text: string): void;
  onCertificates(domain: ManagedDomain, pairs: readonly KeyPair[]): void;
  /** Resolves once every child knows. */
  onChallenge(name: string, pair: KeyPair | undefined): Promise<void>;
}

interface RunOptions {
  readonly readsKeys?: boolean;
  /** Ends the program. */
  readonly signal?: AbortSignal;
}

/** An authority's words, or a program's, made fit for one line of a log or a report. */
export const causeOf = (error: unknown): string =>
  fromText(
    (error as Error).message
      .replace(/[\s\0-\x1f\x7f-\x9f]+/g, " ")
      .trim()
      .slice(0, 500),
  );

/** The end of the line of work. A restart keeps it, or an old order's teardown could remove a new one's proof. */
let last: Promise<void> = Promise.resolve();

export class Services implements TaskContext {
  readonly store: Store;
  events: KeeperEvents | undefined;
  private readonly stopper = new AbortController();
  readonly signal: AbortSignal = this.stopper.signal;

  constructor(
    readonly policy: ManagedPolicy,
    readonly identity: TaskContext["identity"],
  ) {
    this.store = new Store(policy, (text) => this.log("warn", text));
  }

  stop(): void {
    this.stopper.abort();
  }

  log(level: Level, text: string): void {
    if (!this.signal.aborted) this.events?.log(level, text);
  }

  async setChallenge(name: string, pair: KeyPair | undefined): Promise<void> {
    await this.events?.onChallenge(name, pair);
  }

  /** One at a time, so that a thousand domains do not start a thousand processes. */
  inTurn(work: () => Promise<void>): Promise<void> {
    last = last.then(() => this.attempt(() => this.signal.aborted || work()));
    return last;
  }

  /** For work whose failure is only logged. */
  async attempt(work: () => unknown): Promise<void> {
    try {
      await work();
    } catch (error) {
      this.log("error", causeOf(error));
    }
  }

  /** Runs an operator's program, if there is one: as User, as httpd does, unless it has to read keys. */
  async run(command: readonly string[] | undefined, args: readonly string[], options: RunOptions = {}): Promise<void> {
    if (!command) return;
    const [program = "", ...rest] = [...command, ...args].map(toText);
    const env = { ...process.env, MD_STORE: toText(this.policy.storeDirectory) };
    const account = options.readsKeys ? undefined : accountOf(this.identity);
    // One that ignored a gentler signal would hold up every renewal for good.
    const limits = { timeout: COMMAND_TIMEOUT_MS, signal: options.signal, killSignal: "SIGKILL" } as const;
    const child = spawn(program, rest, { cwd: "/", env, stdio: "ignore", ...limits, ...account });
    const [status, signal] = await once(child, "exit");
    if (status !== 0) throw new Error(`${program} ${args[0]} ended with ${signal ?? `status ${status}`}`);
  }
}
