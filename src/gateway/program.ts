/** Runs a program for a request, never through a shell. */
import { isUtf8 } from "node:buffer";
import fs from "node:fs";
import type { Writable } from "node:stream";
import { PRLIMIT } from "../engine/cgi-settings.js";
import { coreSettings } from "../engine/core-settings.js";
import { toBuffer, toText } from "../http/bytes.js";
import type { Request } from "../request/request.js";
import { openScratchFile, type Pieces } from "./input.js";
import { GatewayFault, GatewayOutput } from "./output.js";
import { type Started, spawnWithPipes } from "./pipes.js";
import { checkRunnable, logLines, signalGroup } from "./runnable.js";
import type { Variables } from "./variables.js";

/** All text is in byte strings. */
export interface Program {
  /** An absolute path. */
  readonly file: string;
  readonly args: readonly string[];
  readonly directory: string;
  readonly variables: Variables;
  readonly input: Pieces;
  /** How long it may stay silent. */
  readonly timeoutMs: number;
  /** Takes each line of its standard error. */
  logError(line: string): void;
}

/** Between SIGTERM and SIGKILL, as in httpd. */
const KILL_AFTER_MS = 3000;
/** How long after the end of the output we wait to learn whether a signal caused it. */
const EXIT_WAIT_MS = 200;
/** A program that writes this much for nobody may never stop. */
const MAX_UNWANTED_BYTES = 1024 * 1024;
const LIMIT_NAMES: Record<string, string> = { cpu: "cpu time", as: "address space", nproc: "processes" };

const isText = (bytes: string): boolean => isUtf8(toBuffer(bytes));

function ownHardLimit(option: string): string {
  const line = new RegExp(`^Max ${LIMIT_NAMES[option]} +\\w+ +(\\w+)`, "m");
  // ChrootDir may hide the file.
  const limits = fs.existsSync("/proc/self/limits") ? fs.readFileSync("/proc/self/limits", "latin1") : "";
  return line.exec(limits)?.[1] ?? "unlimited";
}

function limitingCommand(request: Request): string[] {
  const options = [...request.settings(coreSettings).resourceLimits].map(([option, { soft, hard = "" }]) => {
    const highest = hard === "max" ? "" : hard;
    return `--${option}=${soft === "max" ? highest || ownHardLimit(option) : soft}:${highest}`;
  });
  return options.length > 0 ? [PRLIMIT, ...options, "--"] : [];
}

function start(command: readonly string[], { directory, variables }: Program): Started {
  const entries = [...variables].map(
    ([name, value]) => [name.replace(/\W/g, "_").replace(/^\d/, "_$&"), value.split("\0", 1)[0] ?? ""] as const,
  );
  const env = Object.fromEntries(entries.filter(([, value]) => isText(value)).map(([name, v]) => [name, toText(v)]));
  const raw = entries.filter(([, value]) => !isText(value)).map(([name, value]) => `${name}=${value}`);
  if (raw.length === 0 && [directory, ...command].every(isText)) {
    const [file = "", ...args] = command.map(toText);
    return spawnWithPipes(file, args, { cwd: toText(directory), env, detached: true });
  }
  // Node can only pass UTF-8, so xargs reads the other bytes from a file. nice keeps env from reading a path with "=".
  const words = ["-C", directory, ...raw, "/usr/bin/nice", "-n0", ...command];
  const list = openScratchFile();
  try {
    fs.writeFileSync(list, toBuffer(words.map((word) => `${word}\0`).join("")));
    const args = ["-0", "-x", "-n", String(words.length), "-a", "/dev/fd/3", "/usr/bin/env"];
    return spawnWithPipes("/usr/bin/xargs", args, { env, detached: true }, [list]);
  } finally {
    fs.closeSync(list);
  }
}

/** xargs reports with this status that a signal ended its command. */
const XARGS_SIGNALLED = 125;

class Run {
  private hasWrittenAll = false;
  private isStopped = false;
  private isUnwanted = false;
  private readonly exited: Promise<unknown>;

  constructor(private readonly started: Started) {
    this.exited = new Promise((resolve) => started.child.once("exit", resolve));
  }

  async *pieces(): AsyncGenerator<Uint8Array, void> {
    const { child, stdout } = this.started;
    for await (const piece of stdout ?? []) if (!this.isUnwanted) yield piece;
    if (this.isUnwanted) throw new GatewayFault("garbled", "the client left");
    await Promise.race([this.exited, new Promise((resolve) => setTimeout(resolve, EXIT_WAIT_MS).unref())]);
    if (child.signalCode || (child.stdio.length > 3 && child.exitCode === XARGS_SIGNALLED))
      throw new GatewayFault("garbled", `the program was ended by ${child.signalCode ?? "a signal"}`);
    this.hasWrittenAll = true;
  }

  /** Nobody wants more of its output. It is discarded, and the program has `timeoutMs` to come to its end. */
  async letFinish(timeoutMs: number): Promise<void> {
    const { stdout } = this.started;
    if (this.hasWrittenAll || this.isStopped || !stdout) return;
    this.isUnwanted = true;
    let timer: NodeJS.Timeout | undefined;
    this.hasWrittenAll = await new Promise<boolean>((resolve) => {
      let unwantedBytes = 0;
      const discard = (): void => {
        for (let piece = stdout.read(); piece; piece = stdout.read()) unwantedBytes += piece.length;
        if (unwantedBytes > MAX_UNWANTED_BYTES) resolve(false);
      };
      timer = setTimeout(resolve, timeoutMs, false);
      if (stdout.closed) return resolve(true);
      stdout.on("readable", discard).once("close", () => resolve(true));
      discard();
    });
    clearTimeout(timer);
  }

  /** What a program that finished properly has left in the background goes on, as in httpd. */
  stop(): void {
    const { child, stdin, stdout } = this.started;
    if (this.isStopped) return;
    this.isStopped = true;
    const isOver = (): boolean => this.hasWrittenAll && child.exitCode !== null;
    if (!isOver() && (this.hasWrittenAll || signalGroup(child, "SIGTERM")))
      setTimeout(() => isOver() || signalGroup(child, "SIGKILL"), KILL_AFTER_MS).unref();
    stdin?.destroy();
    stdout?.destroy();
  }
}

/** Writes as fast as the program reads, which it need not do. Its input ends only if the whole of it came. */
async function feed(input: Pieces, stdin: Writable, output: GatewayOutput): Promise<void> {
  stdin.on("error", () => {});
  output.setStarved(true);
  for await (const piece of input) {
    output.setStarved(false);
    if (await new Promise((resolve) => stdin.write(piece, resolve))) break;
    output.setStarved(true);
  }
  output.setStarved(false);
  stdin.end();
}

/**
 * Starts the program in a process group of its own, under RLimit*, and keeps the request's slot while it runs. Throws
 * a GatewayFault if it cannot start. Do not call it under `pinion explain`.
 */
export async function runProgram(request: Request, program: Program): Promise<GatewayOutput> {
  let started: Started;
  try {
    checkRunnable(program.file);
    started = start([...limitingCommand(request), program.file, ...program.args], program);
    await new Promise((resolve, reject) => started.child.once("spawn", resolve).on("error", reject));
  } catch (error) {
    throw new GatewayFault("garbled", `cannot run it: ${error instanceof Error ? error.message : error}`);
  }
  const { stdin, stdout, stderr } = started;
  const run = new Run(started);
  const output = new GatewayOutput(run.pieces(), program.timeoutMs, () => run.stop());
  logLines(stderr, program.logError);
  // Node throws away the unread output of a program that exits, unless someone is listening.
  stdout?.on("readable", () => {}).on("error", (error) => output.fail(error));
  if (stdin) feed(program.input, stdin, output).catch((error) => output.fail(error));
  const release = (): Promise<void> =>
    run.letFinish(program.timeoutMs).then(() => output.fail(new GatewayFault("garbled", "the client left")));
  request.beginWaiting(release, { keepsSlot: true });
  return output;
}
