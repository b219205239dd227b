/** A prg map: a program that reads a key on one line and answers on one line. */
import { spawn } from "node:child_process";
import net, { type Socket } from "node:net";
import { toText } from "../../http/bytes.js";

const ANSWER_TIMEOUT_MS = 5000;
const MAX_ANSWER_BYTES = 64 * 1024;
const LATE = new Error(`it gave no answer in ${ANSWER_TIMEOUT_MS / 1000} seconds`);

interface Child {
  readonly stdin: Socket;
  readonly stdout: Socket;
  kill(): void;
}

function startHere(command: readonly string[], onEnd: (reason: Error) => void): Child {
  const [file = "", ...words] = command.map(toText);
  const child = spawn(file, words, { stdio: ["pipe", "pipe", "inherit"] });
  child.on("error", onEnd).unref();
  child.on("close", (code, signal) => onEnd(new Error(`it ended with ${signal ?? `status ${code}`}`)));
  child.stdin.on("error", onEnd);
  return { stdin: child.stdin as Socket, stdout: child.stdout as Socket, kill: () => child.kill("SIGKILL") };
}

/** The supervisor starts a process for each connection, and kills it when that closes. */
function startInSupervisor(socketPath: string, onEnd: (reason: Error) => void): Child {
  const socket = net.connect(socketPath);
  socket.on("error", onEnd).on("close", () => onEnd(new Error("it has ended")));
  return { stdin: socket, stdout: socket, kill: () => socket.destroy() };
}

/** Starts at the first question, and again after any failure. Questions are put one at a time. */
export class MapProgram {
  private child: Child | undefined;
  private queue: Promise<unknown> = Promise.resolve();
  private received = "";
  private settle: ((answer: string | Error) => void) | undefined;

  constructor(private readonly command: readonly string[]) {}

  /** Resolves to the answer, or to the reason why there is none. `socketPath` is for one that the supervisor runs. */
  ask(key: string, socketPath: string | undefined): Promise<string | Error> {
    // The wait in the queue counts, so that a stuck program holds no request for longer than the timeout.
    const deadline = AbortSignal.timeout(ANSWER_TIMEOUT_MS);
    const answer = this.queue.then(async () => {
      const wasRunning = this.child !== undefined;
      const first = await this.exchange(key, deadline, socketPath);
      // It may have ended, unnoticed so far, since its last answer.
      return first instanceof Error && wasRunning ? this.exchange(key, deadline, socketPath) : first;
    });
    this.queue = answer;
    return answer;
  }

  private async exchange(key: string, deadline: AbortSignal, socketPath: string | undefined): Promise<string | Error> {
    if (deadline.aborted) return LATE;
    const giveUp = (): void => this.stop(this.child, LATE);
    deadline.addEventListener("abort", giveUp);
    try {
      return await new Promise((resolve) => {
        this.settle = resolve;
        this.received = "";
        this.child ??= this.start(socketPath);
        this.child.stdin.write(`${key}\n`, "latin1");
      });
    } catch (error) {
      return error as Error;
    } finally {
      deadline.removeEventListener("abort", giveUp);
      this.settle = undefined;
    }
  }

  private start(socketPath: string | undefined): Child {
    const onEnd = (reason: Error): void => this.stop(child, reason);
    const child = socketPath === undefined ? startHere(this.command, onEnd) : startInSupervisor(socketPath, onEnd);
    child.stdout.setEncoding("latin1").on("data", (text: string) => this.receive(child, text));
    // The program sees the end of its input when the server stops, and must not delay that.
    for (const stream of [child.stdin, child.stdout]) stream.unref();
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
    child.kill();
    child.stdin.destroy();
    child.stdout.destroy();
    this.settle?.(reason);
  }
}
