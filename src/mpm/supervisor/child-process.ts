import { type ChildProcess, spawn } from "node:child_process";
import type net from "node:net";
import { fileURLToPath } from "node:url";
import { STANDARD_ERROR } from "../../log/logs.js";
import type { ChildEntry, ChildReport } from "../../plan/scoreboard.js";
import { CHANNEL_FD, Channel } from "../channel.js";
import type { ChildSetup, ToChild, ToSupervisor } from "../messages.js";

const ENTRY = fileURLToPath(new URL("../../pack/child.cjs", import.meta.url));
/**
 * V8 would grow the young generation to 48 MiB under load, for objects that live a microsecond, and begin with so little
 * that a start is interrupted to collect it. src/pack/child.cts undoes both flags.
 */
const NODE_FLAGS = ["--min-semi-space-size=4", "--max-semi-space-size=4"];
/** glibc keeps 7 freed blocks of a size at hand, and a turn of TLS writes frees one for each connection. */
const MALLOC_TUNING = "glibc.malloc.tcache_count=256";
/** How long a child that was told to stop may take before it is killed. */
const STOP_GRACE_MS = 3000;
const KILL_GRACE_MS = 1000;

/** Under `node --watch` or `node --test`, these would make a process report to the supervisor as if it were that runner. */
export function environmentForFork(): NodeJS.ProcessEnv {
  const { WATCH_REPORT_DEPENDENCIES: _watch, NODE_TEST_CONTEXT: _test, ...others } = process.env;
  return others;
}

function childEnvironment(): NodeJS.ProcessEnv {
  const others = environmentForFork();
  // The last setting wins, so the operator's own still holds.
  return { ...others, GLIBC_TUNABLES: [MALLOC_TUNING, others.GLIBC_TUNABLES].filter(Boolean).join(":") };
}

export interface ChildEvents {
  onMessage(child: Child, message: ToSupervisor): void;
  onExit(child: Child, cause: string): void;
}

/** The supervisor's side of a child. */
export class Child implements ChildEntry {
  state: ChildEntry["state"] = "starting";
  report: ChildReport | undefined;
  failure: string | undefined;
  readonly startedMs = performance.now();
  private readonly process: ChildProcess | undefined;
  private readonly socket: net.Socket | undefined;
  private readonly channel: Channel<ToSupervisor, ToChild> | undefined;
  private killTimer: NodeJS.Timeout | undefined;
  private readonly onEnd: (cause: string) => void;

  /** `setup` has the supervisor's descriptors. */
  constructor(
    readonly generation: number,
    readonly bucket: number,
    setup: ChildSetup,
    events: ChildEvents,
  ) {
    const errorLog = setup.logs.get(setup.policy.servers[0]?.errorLog.target ?? STANDARD_ERROR);
    // What Node itself has to say of a crash belongs in the error log.
    const stdio: (number | "ignore" | "inherit" | "pipe")[] = [
      "ignore",
      "inherit",
      errorLog?.kind === "file" ? errorLog.fd : "inherit",
      "pipe",
    ];
    const inherit = <Item extends { readonly fd: number }>({ fd }: Item): number => stdio.push(fd) - 1;
    const renumbered: ChildSetup = {
      ...setup,
      sockets: setup.sockets.map((socket) => ({ ...socket, fd: inherit(socket) })),
      logs: new Map([...setup.logs].map(([target, log]) => [target, { kind: log.kind, fd: inherit(log) }])),
      loadBoard: setup.loadBoard && { ...setup.loadBoard, fd: inherit(setup.loadBoard) },
      cells: setup.cells && { ...setup.cells, fd: inherit(setup.cells) },
      sessionCacheFd: setup.sessionCacheFd && inherit({ fd: setup.sessionCacheFd }),
    };
    let hasEnded = false;
    const onEnd = (cause: string): void => {
      clearTimeout(this.killTimer);
      if (!hasEnded) events.onExit(this, this.failure ?? cause);
      hasEnded = true;
    };
    this.onEnd = onEnd;
    try {
      // The directory that the server was started in may have been removed since.
      this.process = spawn(process.execPath, [...NODE_FLAGS, ENTRY], { stdio, cwd: "/", env: childEnvironment() });
    } catch (error) {
      setImmediate(() => onEnd((error as Error).message));
      return;
    }
    // There is none if descriptors have run out, and then "error" follows.
    this.socket = this.process.stdio?.[CHANNEL_FD] as net.Socket | undefined;
    this.channel =
      this.socket &&
      new Channel(this.socket, (message: ToSupervisor) => {
        if (message.type === "exiting") this.killSoon();
        else events.onMessage(this, message);
      });
    this.process.on("error", (error) => this.process?.pid === undefined && onEnd(error.message));
    // Unlike "exit", "close" comes after the child's last message.
    this.process.on("close", (code, signal) => onEnd(signal ? `signal ${signal}` : `status ${code}`));
    this.tell({ type: "start", setup: renumbered });
  }

  get pid(): number {
    return this.process?.pid ?? 0;
  }

  tell(message: ToChild): void {
    void this.channel?.send(message);
  }

  drain(): void {
    this.state = "draining";
    this.tell({ type: "drain" });
  }

  stop(): void {
    this.state = "draining";
    this.tell({ type: "stop" });
    this.killSoon();
  }

  private killSoon(): void {
    this.killTimer ??= setTimeout(() => this.kill(), STOP_GRACE_MS);
  }

  /** Not even SIGKILL ends some calls on a hung volume. Such a child runs no more code, so it is not waited for. */
  private kill(): void {
    this.process?.kill("SIGKILL");
    this.killTimer = setTimeout(() => {
      this.process?.unref();
      this.socket?.unref();
      this.onEnd("signal SIGKILL");
    }, KILL_GRACE_MS);
  }
}
