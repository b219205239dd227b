import fs from "node:fs";
import net from "node:net";
import { type Addon, endpoint, endpointAddress, WOULD_BLOCK } from "../system/addon.js";
import type { Outbox } from "./outbox.js";
import {
  type ListeningSocket,
  NO_HANDLER,
  type Pending,
  pendingBytes,
  type SendableFile,
  type Socket,
} from "./transport.js";

export const READABLE = 1;
export const WRITABLE = 2;
/** epoll's operations. */
export const ADD = 1;
export const REMOVE = 2;
const CHANGE = 3;

/** Larger pieces are sent from where they lie, rather than copied into the turn's batch. */
const MAX_STAGED_BYTES = 64 * 1024;
/** The most that one socket sends in a turn, so that a fast download starves no one. */
const SLICE_BYTES = 2 << 20;
const TRUNCATED = 0;

const scratch = Buffer.allocUnsafeSlow(128 * 1024);

/** What a socket needs of its loop. */
export interface SocketOwner {
  readonly addon: Addon;
  readonly outbox: Outbox;
  /** Closes its descriptor. */
  release(socket: NativeSocket): void;
  /** Stops watching the socket, and leaves it open. */
  disown(socket: NativeSocket): void;
}

/** In order: each state overrides those before it. */
enum State {
  Open,
  Ending,
  Ended,
  Closing,
  Aborted,
  Closed,
}

export class NativeSocket implements Socket {
  handler = NO_HANDLER;
  isStaged = false;
  isWatched = false;
  /** The pacer's window in which it last had an event. */
  pacedWindow = -1;
  private queue: Pending[] | undefined = undefined;
  private state = State.Open;
  private interest = READABLE;
  private willSettle = false;
  private ownAddress: string | undefined;

  /** A connection to another server has no `listener`. */
  constructor(
    private readonly loop: SocketOwner,
    readonly fd: number,
    readonly listener: ListeningSocket | undefined,
    readonly clientAddress: string,
    readonly clientPort: number,
  ) {
    this.ownAddress = listener?.address;
  }

  get localAddress(): string {
    if (this.ownAddress === undefined && this.state !== State.Closed) {
      this.loop.addon.localAddress(this.fd, endpoint);
      this.ownAddress = endpointAddress();
    }
    return this.ownAddress ?? "-";
  }

  get localPort(): number {
    return this.listener?.port ?? 0;
  }

  get isCongested(): boolean {
    return this.queue !== undefined;
  }

  /** Whether content or the end of output follows what is staged, and can share a packet with it. */
  get hasMore(): boolean {
    return this.queue !== undefined || (this.state !== State.Open && this.state !== State.Aborted);
  }

  get unsentBytes(): number {
    return this.queue ? pendingBytes(this.queue) : 0;
  }

  write(bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    const mayStage = this.queue === undefined && this.state === State.Open && bytes.length <= MAX_STAGED_BYTES;
    if (!mayStage || !this.loop.outbox.stage(this, bytes)) this.enqueue({ source: bytes, start: 0, end: bytes.length });
  }

  writeCopy(bytes: Buffer, start: number, end: number): void {
    const view = bytes.subarray(start, end);
    const mayStage = this.queue === undefined && this.state === State.Open;
    if (!mayStage || !this.loop.outbox.stage(this, view)) this.write(Buffer.from(view));
  }

  writeFile(file: SendableFile, start: number, end: number): void {
    if (end > start) this.enqueue({ source: file, start, end });
  }

  setReading(isReading: boolean): void {
    this.want(isReading ? this.interest | READABLE : this.interest & ~READABLE);
  }

  end(): void {
    this.advance(State.Ending);
  }

  close(): void {
    this.advance(State.Closing);
  }

  abort(): void {
    this.advance(State.Aborted);
  }

  toStream(unread: Buffer): net.Socket {
    this.state = State.Closed;
    this.loop.disown(this);
    const stream = new net.Socket({ fd: this.fd, readable: true, writable: true, allowHalfOpen: true });
    stream.unshift(unread);
    return stream;
  }

  /** Joins the epoll set, if it has outlived the turn that accepted it. */
  watch(): void {
    if (this.state === State.Closed) return;
    this.isWatched = this.loop.addon.watchSocket(this.fd, ADD, this.interest) >= 0;
    if (!this.isWatched) this.abort();
  }

  onReadable(bytes: Buffer, start: number, length: number): void {
    if (length === 0) this.setReading(false);
    if (this.state >= State.Closing) return;
    if (length === 0) this.handler.onEnd();
    else this.handler.onData(bytes, start, start + length);
  }

  onWritable(): void {
    this.settleLater();
  }

  /** Takes back staged bytes that the kernel had no room for. */
  putBack(bytes: Uint8Array): void {
    this.queue = [{ source: bytes, start: 0, end: bytes.length }, ...(this.queue ?? [])];
    this.want(this.interest | WRITABLE);
  }

  /** Does whatever had to wait for the turn's batch: sends the queue, ends output, closes. */
  settle(): void {
    this.willSettle = false;
    if (this.isStaged) return this.settleLater();
    const wasCongested = this.isCongested;
    if (this.state < State.Aborted && !this.sendQueue()) return this.want(this.interest | WRITABLE);
    if (this.state === State.Closed) return;
    const { addon } = this.loop;
    if (this.state >= State.Closing) {
      if (this.state === State.Aborted) addon.resetOnClose(this.fd);
      // Sends what was held back for it. A bare close would drop that if any input were unread.
      else addon.endOutput(this.fd);
      this.state = State.Closed;
      this.loop.release(this);
      return this.handler.onClose();
    }
    this.want(this.interest & ~WRITABLE);
    if (this.state === State.Ending) {
      this.state = State.Ended;
      addon.endOutput(this.fd);
    }
    if (wasCongested) this.handler.onDrain();
  }

  private advance(state: State): void {
    if (state <= this.state) return;
    this.state = state;
    this.settleLater();
  }

  private settleLater(): void {
    if (this.willSettle) return;
    this.willSettle = true;
    this.loop.outbox.settleLater(this);
  }

  private enqueue(pending: Pending): void {
    if (this.queue) this.queue.push(pending);
    else {
      this.queue = [pending];
      this.settleLater();
    }
  }

  private want(interest: number): void {
    if (interest === this.interest || this.state === State.Closed) return;
    // epoll reports a hang-up unasked, and a server on a Unix socket hangs up while its response still waits to be read.
    const operation = this.listener || (interest !== 0 && this.interest !== 0) ? CHANGE : interest === 0 ? REMOVE : ADD;
    this.interest = interest;
    if (this.isWatched) this.loop.addon.watchSocket(this.fd, operation, interest);
  }

  /** Returns false if it must wait for the socket to be writable. */
  private sendQueue(): boolean {
    const { queue = [] } = this;
    let allowance = SLICE_BYTES;
    for (let next = queue[0]; next; next = queue[0]) {
      const length = Math.min(next.end - next.start, allowance);
      const sent = length > 0 ? this.sendPart(next, length, queue.length > 1) : WOULD_BLOCK;
      if (sent === WOULD_BLOCK) return false;
      if (sent <= 0) {
        // After a truncation the client keeps what it got, and sees that it is less than Content-Length.
        this.state = sent === TRUNCATED ? State.Closing : State.Aborted;
        return true;
      }
      allowance -= sent;
      next.start += sent;
      if (next.start === next.end) queue.shift();
    }
    this.queue = undefined;
    return true;
  }

  private sendPart({ source, start }: Pending, length: number, hasMore: boolean): number {
    const { addon } = this.loop;
    if (source instanceof Uint8Array) return addon.send(this.fd, source, start, length, Number(hasMore));
    if (source.delivery === "sendfile") return addon.sendFile(this.fd, source.fd, start, length);
    try {
      const address = source.delivery === "mmap" ? source.mapping() : 0;
      if (address !== 0) {
        // The rest of a truncated file's last page would be sent as zeros.
        return fs.fstatSync(source.fd).size < start + length
          ? TRUNCATED
          : addon.sendMapped(this.fd, address + start, length);
      }
      const read = fs.readSync(source.fd, scratch, 0, Math.min(length, scratch.length), start);
      return read === 0 ? TRUNCATED : addon.send(this.fd, scratch, 0, read, 0);
    } catch {
      return TRUNCATED;
    }
  }
}
