/** A prg map: a program that reads a key on one line and answers on one line. */
import { type ChildProcessByStdio, spawn } from "node:child_process";
import type { Socket } from "node:net";
import type { Readable, Writable } from "node:stream";
import { toText } from "../../http/bytes.js";

const ANSWER_TIMEOUT_MS = 5000;
const MAX_ANSWER_BYTES = 64 * 1024;
const LATE = new Error(`it gave no answer in ${ANSWER_TIMEOUT_MS / 1000} seconds`);

type Child = ChildProcessByStdio<Writable, Readable, null>;

/** Starts at the first question, and again after any failure. Questions are put one at a time. */
export class MapProgram {
  private child: Child | undefined;
  private queue: Promise<unknown> = Promise.resolve();
  private received = "";
  private settle: ((answer: string | Error) => void) | undefined;

  constructor(private readonly command: readonly string[]) {}

  /** Resolves to the answer, or to the reason why there is none. */
  ask(key: string): Promise<string | Error> {
    // The wait in the queue counts, so that a stuck program holds no request for longer than the timeout.
    const deadline = AbortSignal.timeout(ANSWER_TIMEOUT_MS);
    const answer = this.queue.then(async () => {
      const wasRunning = this.child !== undefined;
      const first = await this.exchange(key, deadline);
      // It may have ended, unnoticed so far, since its last answer.
      return first instanceof Error && wasRunning ? this.exchange(key, deadline) : first;
    });
    this.queue = answer;
    return answer;
  }

  private async exchange(key: string, deadline: AbortSignal): Promise<string | Error> {
    if (deadline.aborted) return LATE;
    const giveUp = (): void => this.stop(this.child, LATE);
    deadline.addEventListener("abort", giveUp);
    try {
      return await new Promise((resolve) => {
        this.settle = resolve;
        this.received = "";
        this.child ??= this.start();
        this.child.stdin.write(`${key}\n`, "latin1");
      });
    } catch (error) {
      return error as Error;
    } finally {
      deadline.removeEventListener("abort", giveUp);
      this.settle = undefined;
    }
  }

  private start(): Child {
    const [file = "", ...words] = this.command.map(toText);
    const child = spawn(file, words, { stdio: ["pipe", "pipe", "inherit"] });
    child.on("error", (error) => this.stop(child, error));
    child.on("close", (code, signal) => this.stop(child, new Error(`it ended with ${signal ?? `status ${code}`}`)));
    child.stdin.on("error", (error) => this.stop(child, error));
    child.stdout.setEncoding("latin1").on("data", (text: string) => this.receive(child, text));
    // The program sees the end of its input when the server stops, and must not delay that.
    for (const handle of [child, child.stdin as Socket, child.stdout as Socket]) handle.unref();
    return child;
  }

  private receive(child: Child, text: string): void {
    if (child !== this.child) return;
    this.received += text;
    const end = this.received.indexOf("\n");
    if (end >= 0) this.settle?.(this.received.slice(0, end).replace(/\r$/, ""));
    // After a line that nobody asked for, one client could get the answer meant for another.
    if (!this.settle || (end >= 0 && end < this.received.length - 1)) this.stop(child, new Error("it spoke unasked"));
    else if (this.received.length > MAX_ANSWER_BYTES) this.stop(child, new Error("its answer is too long"));
  }

  private stop(child: Child | undefined, reason: Error): void {
    if (!child || child !== this.child) return;
    this.child = undefined;
    child.kill("SIGKILL");
    child.stdin.destroy();
    child.stdout.destroy();
    this.settle?.(reason);
  }
}
