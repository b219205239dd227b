import { type ChildProcess, spawn } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { logLines, signalGroup } from "../../../gateway/runnable.js";
import { fromText } from "../../../http/bytes.js";
import type { Level } from "../../../log/levels.js";
import { type FastCgiProgram, SOCKET_NAME } from "../../../plan/program.js";
import type { Account } from "../../../system/accounts.js";
import { launch, makeFolder } from "./launch.js";

/** How long its last lines are waited for, and a process that even SIGKILL does not end. */
const LAST_WAIT_MS = 500;

/** Its input ends only when the supervisor has been killed, and then it clears up in the supervisor's place. */
const WATCHDOG = 'read -r _; rm -rf -- "$2"; kill -s TERM -- "-$1"; sleep 1; kill -s KILL -- "-$1"';

function watch(pid: number, folder: string): ChildProcess {
  const args = ["-c", WATCHDOG, "pinion-watchdog", String(pid), folder];
  const env = { PATH: "/usr/bin:/bin" };
  return spawn("/bin/sh", args, { cwd: "/", env, stdio: ["pipe", "ignore", "ignore"], detached: true });
}

/** One process of a FastCGI program, with those that it starts. */
export class ProgramProcess {
  readonly socketPath: string;
  readonly startedMs = performance.now();
  /** When it was last leased or released. */
  activeMs = this.startedMs;
  leases = 0;
  requests = 0;
  /** False once it has ended, or been told to. */
  isUsable = true;
  /** Resolves once nothing is left of it. */
  readonly ended: Promise<void>;
  private readonly folder = makeFolder();
  private readonly child: ChildProcess;
  private signal: NodeJS.Signals | undefined;
  private timer: NodeJS.Timeout | undefined;
  private onGone: () => void = () => {};

  /** Throws if it cannot be started. */
  constructor(
    private readonly program: FastCgiProgram,
    account: Account | undefined,
    private readonly log: (level: Level, text: string) => void,
  ) {
    this.socketPath = fromText(path.join(this.folder, SOCKET_NAME));
    try {
      this.child = launch(program, this.folder, account);
    } catch (error) {
      this.removeFolder();
      throw error;
    }
    const { child } = this;
    const watchdog = child.pid === undefined ? undefined : watch(child.pid, this.folder);
    watchdog?.on("error", (error) => log("warn", `${program.name} has no watchdog: ${error.message}`));
    for (const stream of [child.stdout, child.stderr]) logLines(stream, (line) => log("error", line));
    this.ended = new Promise<void>((resolve) => {
      this.onGone = resolve;
      child.on("close", () => resolve());
      child.on("exit", (code, signal) => this.onExit(code, signal));
      child.on("error", (error) => log("error", `cannot run ${program.name}: ${error.message}`));
    }).then(() => {
      this.isUsable = false;
      clearTimeout(this.timer);
      watchdog?.kill("SIGKILL");
      for (const stream of [child.stdout, child.stderr]) stream?.destroy();
      child.unref();
      this.removeFolder();
    });
  }

  /** Lets it finish what it does after its responses, if it has a way to. */
  retire(): void {
    const { quitMs } = this.program;
    if (!this.isUsable) return;
    if (quitMs === undefined) return this.stop();
    this.tell("SIGQUIT", quitMs, () => this.stop());
  }

  stop(): void {
    const giveUp = (): void => this.tell("SIGKILL", LAST_WAIT_MS, this.onGone);
    const isRunning = this.child.exitCode === null && this.child.signalCode === null;
    if (isRunning && (this.signal ?? "SIGQUIT") === "SIGQUIT")
      this.tell("SIGTERM", this.program.limits.killAfterMs, giveUp);
  }

  private tell(signal: NodeJS.Signals, waitMs: number, otherwise: () => void): void {
    this.isUsable = false;
    this.signal = signal;
    if (signal === "SIGQUIT") this.child.kill(signal);
    else signalGroup(this.child, signal);
    clearTimeout(this.timer);
    this.timer = setTimeout(otherwise, waitMs);
  }

  private onExit(code: number | null, signal: string | null): void {
    if (this.signal === undefined) {
      const cause = signal ? `signal ${signal}` : `status ${code}`;
      this.log(code === 0 ? "info" : "warn", `${this.program.name} (pid ${this.child.pid}) ended with ${cause}`);
    }
    // After an orderly end, only what scripts have put in the background is left, and that goes on as in httpd.
    if (this.signal !== "SIGQUIT" || code !== 0) signalGroup(this.child, "SIGKILL");
    this.isUsable = false;
    clearTimeout(this.timer);
    this.timer = setTimeout(this.onGone, LAST_WAIT_MS);
  }

  private removeFolder(): void {
    try {
      fs.rmSync(this.folder, { recursive: true, force: true });
    } catch (error) {
      this.log("warn", `cannot remove ${this.folder}: ${(error as Error).message}`);
    }
  }
}
