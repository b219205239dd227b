/** The calls on files that another thread makes: one of the addon's, or without the addon one of libuv's pool. */
import fs from "node:fs";
import net from "node:net";
import { toPath } from "../http/bytes.js";
import { type Addon, checked, errorName } from "./addon.js";
import { type Attributes, Findings, fromStats } from "./file-calls.js";

/** As in native/background.c. */
export enum Operation {
  Stat,
  Lstat,
  Open,
  List,
  Read,
  Close,
}

export interface Order {
  readonly operation: Operation;
  readonly path?: string;
  readonly fd?: number;
  readonly start?: number;
  /** To read. An open leaves a larger file unread, and gives its descriptor. */
  readonly maxBytes?: number;
}

/** Of these, an operation gives those that it has to do with. */
export interface Found {
  readonly attributes?: Attributes;
  readonly content?: Buffer;
  readonly openedFd?: number | undefined;
}

/** A failure is its code. */
export type Done = (result: Found | string) => void;

/** Blocks for at most so long, and calls `Done` if the call ends meanwhile. */
export type Wait = (ms: number) => void;

export interface BackgroundCalls {
  readonly maxPerVolume: number;
  /** For all the volumes that may block together. */
  readonly maxBlocking: number;
  /** `done` is never called from inside this. */
  start(order: Order, done: Done): Wait | undefined;
}

/** It serves the listener alone, which neither opens nor lists. zlib and DNS keep two of the pool's four threads. */
export const poolCalls: BackgroundCalls = {
  maxPerVolume: 1,
  maxBlocking: 2,
  start({ operation, path = "", fd = -1, start = 0, maxBytes = 0 }, done) {
    const end = (error: NodeJS.ErrnoException | null, found: () => Found): void =>
      done(error ? (error.code ?? "EIO") : found());
    if (operation === Operation.Close) fs.close(fd, (error) => end(error, () => ({})));
    else if (operation === Operation.Read) {
      const into = Buffer.allocUnsafeSlow(maxBytes);
      fs.read(fd, into, 0, maxBytes, start, (error, bytes) => end(error, () => ({ content: into.subarray(0, bytes) })));
    } else {
      const stat = operation === Operation.Stat ? fs.stat : fs.lstat;
      stat(toPath(path), { bigint: true }, (error, stats) => end(error, () => ({ attributes: fromStats(stats) })));
    }
    return undefined;
  },
};

export class AddonCalls implements BackgroundCalls {
  readonly maxPerVolume = 8;
  readonly maxBlocking = Number.POSITIVE_INFINITY;
  private readonly findings = new Findings(0);
  private readonly running = new Map<number, { order: Order; done: Done }>();
  private readonly bell: number;
  /** The bell's other end, until it is listened to. A thread that makes no call is spared loading node:net. */
  private ear: number | undefined;

  constructor(private readonly addon: Addon) {
    const ends = new Int32Array(2);
    checked(addon.openPipe(ends));
    // Never closed, since a call may outlive this thread and must not then write to another's descriptor.
    this.bell = ends[1] as number;
    this.ear = ends[0] as number;
  }

  start(order: Order, done: Done): Wait | undefined {
    const { operation, path = "", fd = -1, start = 0, maxBytes = 0 } = order;
    if (this.ear !== undefined) this.listen(this.ear);
    const handle = this.addon.startCall(operation, this.bell, path, fd, start, Math.min(maxBytes, 2 ** 53));
    if (handle < 0) return void setImmediate(done, errorName(handle));
    this.running.set(handle, { order, done });
    return (ms) => this.collect(handle, ms);
  }

  private listen(fd: number): void {
    this.ear = undefined;
    new net.Socket({ fd, readable: true, writable: false }).unref().on("data", () => {
      for (const handle of [...this.running.keys()]) this.collect(handle, 0);
    });
  }

  private collect(handle: number, waitMs: number): void {
    const call = this.running.get(handle);
    if (!call || !this.addon.awaitCall(handle, waitMs * 1000)) return;
    this.running.delete(handle);
    const { findings } = this;
    const result = this.addon.finishCall(handle, findings.bytes);
    if (typeof result === "number") return call.done(errorName(result));
    const openedFd = call.order.operation === Operation.Open && findings.fd >= 0 ? findings.fd : undefined;
    call.done({ attributes: findings.attributes(result[0]), content: result[1], openedFd });
  }
}
