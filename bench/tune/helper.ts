import { type ChildProcess, fork, type Serializable } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { ConfigError } from "../../src/config/errors.js";

const STOP_MS = 500;
const MAX_OUTPUT_LENGTH = 2000;

/** One of this folder's programs. It takes one message, gives one, and ends with this process if not before. */
export class Helper<Answer> {
  readonly answer: Promise<Answer>;
  readonly #child: ChildProcess;
  readonly #exited: Promise<unknown>;

  constructor(file: string, task: Serializable) {
    const child = fork(new URL(file, import.meta.url), { detached: true, stdio: ["ignore", "ignore", "pipe", "ipc"] });
    this.#child = child;
    let output = "";
    child.stderr?.setEncoding("latin1").on("data", (text: string) => {
      output = (output + text).slice(-MAX_OUTPUT_LENGTH);
    });
    this.#exited = new Promise((resolve) => child.once("exit", resolve));
    this.answer = new Promise((resolve, reject) => {
      child.once("message", (message) => resolve(message as Answer));
      child.on("error", reject);
      child.once("close", () => reject(new ConfigError(`the copy of the server failed:\n${output}`)));
    });
    process.on("exit", this.#kill);
    child.send(task);
  }

  get pid(): number {
    return this.#child.pid ?? -1;
  }

  async stop(): Promise<void> {
    if (this.#child.connected) this.#child.disconnect();
    await Promise.race([this.#exited, sleep(STOP_MS)]);
    this.#kill();
    process.off("exit", this.#kill);
  }

  readonly #kill = (): void => {
    try {
      if (this.#child.pid) process.kill(-this.#child.pid, "SIGKILL");
    } catch {
      // The group is empty after an orderly stop.
    }
  };
}

/** Resolves to undefined once the deadline has passed. */
export const until = <Value>(deadlineMs: number, work: Promise<Value>): Promise<Value | undefined> =>
  Promise.race([work, sleep(Math.max(0, deadlineMs - performance.now()), undefined, { ref: false })]);
