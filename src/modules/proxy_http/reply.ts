import type { Duplex } from "node:stream";
import type { Dispatcher } from "undici";
import { FLUSH, type Segment } from "../../api/index.js";
import { isToken } from "../../http/fields.js";
import { fieldsOf, type TextField, valueIn } from "./headers.js";
import type { Connection, Pool } from "./pool.js";

/** Beyond this much unsent content, the upstream is made to wait. */
const MAX_QUEUED_BYTES = 128 * 1024;
const SMALL_BYTES = 16 * 1024;

/** An upstream's answer to one request, as it arrives. It gives the connection back, or closes it. */
export class Reply implements Dispatcher.DispatchHandlers {
  status = 0;
  reason = "";
  fields: readonly TextField[] = [];
  size: number | undefined;
  tunnel: Duplex | undefined;
  error: Error | undefined;
  wasSent = false;
  hasBegun = false;
  isComplete = false;
  private queue: Buffer[] = [];
  private queuedBytes = 0;
  private receivedBytes = 0;
  private isReleased = false;
  private resume: (() => void) | undefined;
  private wake: (() => void) | undefined;

  constructor(
    private readonly pool: Pool,
    private readonly connection: Connection,
  ) {}

  /** Resolves when there is something new to act on. */
  news(): Promise<void> {
    return new Promise((resolve) => {
      this.wake = resolve;
    });
  }

  /** The response is over or unwanted. */
  stop(): void {
    if (this.isReleased) return;
    if (!this.isComplete) this.error ??= new Error("the client left");
    this.connection.socket.destroy();
    this.wake?.();
  }

  onConnect(): void {
    this.wasSent = true;
  }

  onResponseStarted(): void {
    this.hasBegun = true;
  }

  onHeaders(status: number, raw: readonly (Buffer | string)[], resume: () => void, reason: string): boolean {
    if (status < 200) return true;
    this.status = status;
    this.reason = reason;
    this.fields = fieldsOf(raw);
    if (!this.fields.every(({ name }) => isToken(name))) {
      this.onError(new Error("its head is malformed"));
      return true;
    }
    this.resume = resume;
    const length = valueIn(this.fields, "content-length");
    this.size = length === undefined ? undefined : Number(length);
    // undici takes the Content-Length that these may have for a promise of content.
    if (status === 204 || status === 304) this.isComplete = true;
    // A small body that is written just after its head should still leave in one piece with it.
    if (this.isComplete || this.size === undefined || this.size > SMALL_BYTES) this.wake?.();
    return true;
  }

  onUpgrade(status: number, raw: readonly (Buffer | string)[] | null, socket: Duplex): void {
    this.status = status;
    this.fields = fieldsOf(raw ?? []);
    this.tunnel = socket;
    this.wake?.();
  }

  onData(piece: Buffer): boolean {
    this.queue.push(piece);
    this.queuedBytes += piece.length;
    this.receivedBytes += piece.length;
    this.wake?.();
    // Paused at the last byte, undici would take a close for a response cut short.
    return this.queuedBytes < MAX_QUEUED_BYTES || this.receivedBytes === this.size;
  }

  onComplete(): void {
    // undici lets a reset end a body that only the close delimits.
    const { errored } = this.connection.socket;
    if (errored && this.size === undefined) return this.onError(errored);
    this.isComplete = true;
    this.isReleased = true;
    // Only after this call does undici close a connection that cannot be used again.
    process.nextTick(release, this.pool, this.connection);
    this.wake?.();
  }

  onError(error: Error): void {
    if (!this.isComplete) this.error ??= error;
    this.stop();
  }

  /** The content that has arrived since the last call. */
  take(): Buffer {
    const { queue, queuedBytes } = this;
    this.queue = [];
    this.queuedBytes = 0;
    return queue.length === 1 ? (queue[0] as Buffer) : Buffer.concat(queue, queuedBytes);
  }

  /** Ends by throwing what `onFault` returns, if the content is cut short. */
  async *segments(onFault: (error: Error) => Error): AsyncGenerator<Segment, void> {
    for (let isFlushed = false; ; ) {
      if (this.queuedBytes > 0) {
        const piece = this.take();
        if (!this.isComplete) this.resume?.();
        isFlushed = false;
        yield piece;
      } else if (this.isComplete) return;
      else if (this.error) throw onFault(this.error);
      else if (isFlushed) await this.news();
      else {
        isFlushed = true;
        yield FLUSH;
      }
    }
  }
}

const release = (pool: Pool, connection: Connection): void => pool.release(connection);
