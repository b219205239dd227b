import { type ChildProcess, spawn, spawnSync } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { BenchError } from "../errors.js";
import { locate, TASKSET } from "./programs.js";

const STOP_TIMEOUT_MS = 5000;
const MAX_OUTPUT_LENGTH = 16 * 1024;

/** Keeps this process off the server's core, for when it makes the load itself. */
export function pinSelf(core: number): void {
  const args = ["--all-tasks", "--cpu-list", "--pid", String(core), String(process.pid)];
  const { status, stderr } = spawnSync(locate(TASKSET), args, { encoding: "utf8" });
  if (status !== 0) throw new BenchError(`cannot move to core ${core}: ${stderr}`);
}

/** A program confined to one core, with its threads and children. It ends when this process exits, if not before. */
export class PinnedProcess {
  /** The program's own: taskset replaces itself with it. */
  readonly pid: number;
  readonly #child: ChildProcess;
  readonly #closed: Promise<unknown>;
  #output = "";

  constructor(command: readonly string[], core: number, environment: Readonly<Record<string, string>> = {}) {
    // In a process group of its own, because httpd signals its whole group when it stops.
    const child = spawn(locate(TASKSET), ["--cpu-list", String(core), ...command], {
      detached: true,
      env: { ...process.env, ...environment },
      stdio: ["ignore", "pipe", "pipe"],
    });
    child.on("error", (error) => this.#record(error.message));
    if (child.pid === undefined) throw new BenchError(`cannot run ${child.spawnargs.join(" ")}`);
    this.pid = child.pid;
    this.#child = child;
    this.#closed = new Promise((resolve) => child.once("close", resolve));
    for (const stream of [child.stdout, child.stderr]) stream.setEncoding("utf8").on("data", this.#record);

    // Prepended, so that nothing still writes to the workspace when a later listener removes it.
    process.prependListener("exit", this.#killGroup);
    child.once("exit", () => {
      process.off("exit", this.#killGroup);
      // A server that crashed may have left workers behind, which would share the next server's core.
      this.#killGroup();
    });
  }

  /** The end of what it wrote to stdout and stderr. */
  get output(): string {
    return this.#output;
  }

  get succeeded(): boolean {
    return this.#child.exitCode === 0;
  }

  /** How it ended, in words; nothing while it runs. */
  get ending(): string | undefined {
    const { exitCode, signalCode } = this.#child;
    if (signalCode !== null) return `was ended by ${signalCode}`;
    return exitCode === null ? undefined : `exited with status ${exitCode}`;
  }

  /** Waits until it has ended and its output is read, or the time is up. */
  async wait(timeoutMs: number): Promise<void> {
    await Promise.race([this.#closed, sleep(timeoutMs, undefined, { ref: false })]);
  }

  async stop(): Promise<void> {
    this.#child.kill("SIGTERM");
    await this.wait(STOP_TIMEOUT_MS);
    await this.kill();
  }

  async kill(): Promise<void> {
    if (this.ending) return;
    this.#killGroup();
    await this.wait(STOP_TIMEOUT_MS);
  }

  readonly #record = (text: string): void => {
    this.#output = (this.#output + text).slice(-MAX_OUTPUT_LENGTH);
  };

  readonly #killGroup = (): void => {
    try {
      process.kill(-this.pid, "SIGKILL");
    } catch {
      // The group is empty already, as it is after an orderly stop.
    }
  };
}
