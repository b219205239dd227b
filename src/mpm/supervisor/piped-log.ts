import { spawn } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { splitWords } from "../../config/syntax.js";
import { toText } from "../../http/bytes.js";
import { Backoff } from "./backoff.js";
import { makePipe } from "./pipe.js";

/** How long a program has to finish once its input has ended. */
const EXIT_GRACE_MS = 3000;

/** "|program arguments", or "|$command" for the shell. */
function commandOf(target: string, serverRoot: string): string[] {
  const text = target.replace(/^\|+/, "");
  if (text.startsWith("$")) return ["/bin/sh", "-c", toText(text.slice(1))];
  const [program = "", ...args] = splitWords(text).map(toText);
  const places = program.includes("/") ? [toText(serverRoot)] : (process.env.PATH ?? "").split(":");
  const found = places.map((place) => path.resolve(place, program)).find((file) => fs.existsSync(file));
  if (!found) throw new Error(`there is no program ${program}`);
  fs.accessSync(found, fs.constants.X_OK);
  return [found, ...args];
}

function killGroup(pid: number | undefined): void {
  try {
    if (pid !== undefined) process.kill(-pid, "SIGKILL");
  } catch {
    // It has just ended by itself.
  }
}

/** A log program. The supervisor keeps both ends of its pipe, so lines wait there while it is restarted. */
export class PipedLog {
  readonly kind = "pipe";
  readonly fd: number;
  private readonly readFd: number;
  private readonly command: readonly string[];
  private readonly backoff = new Backoff();
  private pid: number | undefined;
  private ended = Promise.resolve();
  private restart: NodeJS.Timeout | undefined;
  private isClosed = false;

  constructor(
    private readonly target: string,
    serverRoot: string,
    private readonly report: (text: string) => void,
  ) {
    this.command = commandOf(target, serverRoot);
    ({ readFd: this.readFd, writeFd: this.fd } = makePipe());
    this.start();
  }

  /** Call once the children have exited. Resolves when the program has read the rest and ended, or been killed. */
  async close(): Promise<void> {
    this.isClosed = true;
    // Lines may be waiting for a program that is between two lives.
    if (this.restart) this.start();
    fs.closeSync(this.fd);
    fs.closeSync(this.readFd);
    const timer = setTimeout(() => killGroup(this.pid), EXIT_GRACE_MS);
    await this.ended;
    clearTimeout(timer);
  }

  private start(): void {
    clearTimeout(this.restart);
    this.restart = undefined;
    const startedMs = performance.now();
    this.ended = this.run().then((cause) => {
      if (this.isClosed) return;
      this.report(`the log program ${this.target} ended (${cause}), and is being restarted`);
      this.restart = setTimeout(() => this.start(), this.backoff.afterDeath(performance.now() - startedMs));
    });
  }

  /** Resolves to the cause of the program's end. */
  private run(): Promise<string> {
    const [program = "", ...args] = this.command;
    return new Promise<string>((resolve, reject) => {
      // In a group of its own, so that Ctrl-C does not end it before the last lines are written.
      const child = spawn(program, args, { stdio: [this.readFd, "inherit", "inherit"], detached: true });
      this.pid = child.pid;
      child.on("error", reject);
      child.on("exit", (code, signal) => resolve(signal ?? `status ${code}`));
    }).catch((error: Error) => error.message);
  }
}
