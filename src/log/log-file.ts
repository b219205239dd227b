import { setTimeout as sleep } from "node:timers/promises";
import sonicBoom from "sonic-boom";
import { toBuffer } from "../http/bytes.js";

/** An open log. A write to a "pipe" fails rather than waits; one to a "device" may wait, so it is made off the thread. */
export interface LogHandle {
  readonly fd: number;
  readonly kind: "file" | "pipe" | "device";
}

/** PIPE_BUF: the most that the kernel keeps in one piece when several children write to one pipe. */
const ATOMIC_PIPE_BYTES = 4096;
const FILE_BATCH_BYTES = 64 * 1024;
/** Lines are joined into bytes this many at a time, while their pieces are still in the processor's cache. */
const JOINED_BYTES = 2048;
const GATHER_MS = 10;
/** What a stalled log may hold back. Further lines are dropped, and counted. */
const MAX_WAITING_BYTES = 8 << 20;
const MAX_RETRY_MS = 500;
const FLUSH_POLL_MS = 10;

/** Writes whole lines, in batches, without ever holding up the listener. */
export class LogFile {
  private readonly boom: InstanceType<typeof sonicBoom.SonicBoom>;
  private readonly batchBytes: number;
  private batch: Buffer[] = [];
  private batchLength = 0;
  private latest = "";
  private waitingBytes = 0;
  private droppedLines = 0;
  private timer: NodeJS.Timeout | undefined = undefined;
  private retryMs = 1;
  private failures = 0;
  private readonly isSync: boolean;

  constructor(
    { fd, kind }: LogHandle,
    private readonly onTrouble: (cause: string) => void,
  ) {
    this.batchBytes = kind === "file" ? FILE_BATCH_BYTES : ATOMIC_PIPE_BYTES;
    this.isSync = kind !== "device";
    // sonic-boom's own retry would put the thread to sleep.
    this.boom = new sonicBoom.SonicBoom({
      fd,
      sync: this.isSync,
      contentMode: "buffer",
      maxWrite: this.batchBytes,
      retryEAGAIN: () => false,
    });
    this.boom.on("write", (length: number) => this.onWritten(length));
    this.boom.on("error", (error: NodeJS.ErrnoException) => this.onError(error));
  }

  /** Takes a byte string that ends in a newline. */
  write(line: string): void {
    if (this.batchLength + line.length > this.batchBytes) this.handOver();
    if (this.waitingBytes > MAX_WAITING_BYTES) {
      if (this.droppedLines++ === 0) this.onTrouble("it takes no more data, so lines are being dropped");
      return;
    }
    this.latest += line;
    this.batchLength += line.length;
    if (this.latest.length >= JOINED_BYTES) this.joinLatest();
    this.timer ??= setTimeout(this.onTimer, GATHER_MS);
  }

  /** Resolves to whether everything was written. It gives up after `timeoutMs` without progress. */
  async flush(timeoutMs: number): Promise<boolean> {
    let deadline = performance.now() + timeoutMs;
    this.handOver();
    while (this.waitingBytes > 0 && performance.now() < deadline) {
      const before = this.waitingBytes;
      await sleep(FLUSH_POLL_MS);
      if (this.waitingBytes < before) deadline = performance.now() + timeoutMs;
    }
    return this.waitingBytes === 0;
  }

  /** Stops retrying. The descriptor stays open. */
  abandon(): void {
    clearTimeout(this.timer);
  }

  private readonly onTimer = (): void => {
    this.timer = undefined;
    this.handOver();
  };

  private joinLatest(): void {
    this.batch.push(toBuffer(this.latest));
    this.latest = "";
  }

  private handOver(): void {
    if (this.batchLength === 0 && this.waitingBytes === 0) return;
    this.joinLatest();
    const bytes = Buffer.concat(this.batch, this.batchLength);
    this.batch = [];
    this.batchLength = 0;
    this.waitingBytes += bytes.length;
    const { failures } = this;
    this.boom.write(bytes as unknown as string);
    // sonic-boom sends no event for the rest of a partial write, so the count would drift upwards.
    if (this.isSync && this.failures === failures) this.onWritten(this.waitingBytes);
  }

  private onWritten(length: number): void {
    this.waitingBytes -= length;
    this.retryMs = 1;
    if (this.droppedLines === 0 || this.waitingBytes > 0) return;
    const count = this.droppedLines;
    this.droppedLines = 0;
    setImmediate(() => this.onTrouble(`it works again, after ${count} lines were dropped`));
  }

  private onError({ code, message }: NodeJS.ErrnoException): void {
    this.failures++;
    if (code !== "EAGAIN") setImmediate(() => this.onTrouble(message));
    if (this.timer) return;
    this.timer = setTimeout(this.onTimer, this.retryMs);
    this.retryMs = Math.min(this.retryMs * 2, MAX_RETRY_MS);
  }
}
