import net from "node:net";
import { toBuffer } from "../http/bytes.js";
import { type Addon, endpoint, endpointAddress, endpointPort, SUSPENDED, WOULD_BLOCK } from "../system/addon.js";
import { clock } from "../system/clock.js";
import { isAtHand } from "./cold-file.js";
import type { Outbox } from "./outbox.js";
import { sendEncrypted, sendPlain, TRUNCATED } from "./send-part.js";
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
/** The same for bytes that their writer has just gathered, and that so lie in the processor's cache. */
const MAX_RECOPIED_BYTES = 32 * 1024;
/** The most that one socket sends in a turn, so that a fast download starves no one. */
const SLICE_BYTES = 2 << 20;
/** The loop has heard any news on a connection that has been idle for less. */
const JUST_IDLE_MS = 2;
const NOTHING = new Uint8Array(0);

/** What a socket needs of its loop. */
export interface SocketOwner {
  readonly addon: Addon;
  readonly outbox: Outbox;
  /** The last turn that acted on all the news that upstreams had for it. */
  readonly upstreamsHeardTurn: number;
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
  /** Whether the addon encrypts what it sends. */
  isEncrypted = false;
  pacedWindow = -1;
  /** Why a read failed, if one has. */
  errno = 0;
  /** A server has stopped taking bytes. What it said before that is still to be read. */
  private isRefused = false;
  private queue: Pending[] | undefined = undefined;
  private state = State.Open;
  private interest = READABLE;
  private willSettle = false;
  /** What `writeCopy` has taken, and in which turn. */
  private copiedBytes = 0;
  private copyTurn = -1;
  /** What the addon had encrypted and not sent when it closed. */
  private lostBytes = 0;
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
    if (this.listener) return this.listener.port;
    return this.state !== State.Closed && this.loop.addon.localAddress(this.fd, endpoint) === 0 ? endpointPort() : 0;
  }

  get serverPid(): number {
    return this.state === State.Closed ? 0 : this.loop.addon.peerPid(this.fd);
  }

  get isCongested(): boolean {
    return this.queue !== undefined;
  }

  /** Whether content or the end of output follows what is staged, and can share a packet with it. */
  get hasMore(): boolean {
    return (
      (this.queue !== undefined && this.queue.length > 0) || (this.state !== State.Open && this.state !== State.Aborted)
    );
  }

  get isClosing(): boolean {
    return this.state >= State.Closing;
  }

  get unsentBytes(): number {
    if (!this.queue) return 0;
    const hasRecords = this.isEncrypted && this.state !== State.Closed;
    return pendingBytes(this.queue) + (hasRecords ? this.loop.addon.tlsUnsentBytes(this.fd) : this.lostBytes);
  }

  private get isClear(): boolean {
    return this.queue === undefined && this.state === State.Open;
  }

  write(bytes: Uint8Array): void {
    const end = bytes.length;
    if (end === 0) return;
    if (!this.isClear || end > MAX_STAGED_BYTES || !this.loop.outbox.stage(this, bytes, 0, end))
      this.enqueue({ source: bytes, start: 0, end });
  }

  writeCopy(bytes: Uint8Array, start: number, end: number, hasMore = false): void {
    if (end === start) return;
    const isStaged =
      this.isClear && end - start < MAX_RECOPIED_BYTES && this.loop.outbox.stage(this, bytes, start, end);
    const at = isStaged ? end : this.sendAtOnce(bytes, start, end, hasMore);
    if (at < end) return this.enqueue({ source: Buffer.from(bytes.subarray(at, end)), start: 0, end: end - at });
    this.copiedBytes = (this.copyTurn === clock.turn ? this.copiedBytes : 0) + end - start;
    this.copyTurn = clock.turn;
    if (this.copiedBytes >= SLICE_BYTES) this.awaitWritable();
  }

  writeText(text: string): void {
    if (text !== "" && !(this.isClear && this.loop.outbox.stageText(this, text))) this.write(toBuffer(text));
  }

  /** Sends what OpenSSL has written of its own accord, together with any data that follows in this turn. */
  sendRecords(): void {
    if (this.queue) this.settleLater();
    else if (this.isClear && !this.isStaged && !this.loop.outbox.stage(this, NOTHING, 0, 0)) this.awaitWritable();
  }

  writeFile(file: SendableFile, start: number, end: number): void {
    if (end > start) this.enqueue({ source: file, start, end });
  }

  setReading(isReading: boolean): void {
    this.want(isReading ? this.interest | READABLE : this.interest & ~READABLE);
  }

  isSilent(idleMs: number): boolean {
    const { addon, upstreamsHeardTurn } = this.loop;
    const isHeard = idleMs < JUST_IDLE_MS || (upstreamsHeardTurn === clock.turn && this.isWatched);
    return this.isClear && (isHeard || addon.peek(this.fd) === WOULD_BLOCK);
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

  /** Closes without waiting for a peer that does not read. */
  closeOrAbort(): void {
    this.advance(this.queue ? State.Aborted : State.Closing);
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
    if (this.isClosing) return;
    if (length === 0 && this.isRefused) this.abort();
    else if (length === 0) this.handler.onEnd();
    else this.handler.onData(bytes, start, start + length);
  }

  onWritable(): void {
    this.settleLater();
  }

  onFileRead(): void {
    this.settleLater();
  }

  onFailure(errno: number): void {
    this.errno = errno;
    this.abort();
  }

  /** A server may refuse a request, and close, before it has read the body. */
  onSendFailure(): void {
    if (this.listener || this.isClosing) return this.abort();
    this.isRefused = true;
    this.queue = [];
    this.want(this.interest & ~WRITABLE);
  }

  /** Takes back staged bytes that the kernel had no room for. */
  putBack(bytes: Uint8Array): void {
    this.queue = [{ source: bytes, start: 0, end: bytes.length }, ...(this.queue ?? [])];
    this.awaitWritable();
  }

  /** Makes it congested until the kernel has room, and at least until the next turn. */
  awaitWritable(): void {
    this.queue ??= [];
    this.want(this.interest | WRITABLE);
  }

  /** Does whatever had to wait for the turn's batch: sends the queue, ends output, closes. */
  settle(): void {
    this.willSettle = false;
    if (this.isStaged) return this.settleLater();
    const wasCongested = this.isCongested;
    if (this.state < State.Aborted && !this.sendQueue()) return;
    if (this.state === State.Closed) return;
    const { addon } = this.loop;
    if (this.state >= State.Closing) {
      if (this.state === State.Aborted) addon.resetOnClose(this.fd);
      // Sends what was held back for it. A bare close would drop that if any input were unread.
      else if (this.listener || this.isEncrypted) addon.endOutput(this.fd);
      if (this.isEncrypted) {
        this.lostBytes = addon.tlsUnsentBytes(this.fd);
        addon.tlsFree(this.fd);
      }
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

  /** Sends from the caller's own bytes, behind whatever is staged. Returns how far it got. */
  private sendAtOnce(bytes: Uint8Array, start: number, end: number, hasMore: boolean): number {
    const { addon, outbox } = this.loop;
    if (this.isClear && (this.isStaged || end - start < MAX_RECOPIED_BYTES)) outbox.sendStaged();
    if (!this.isClear) return start;
    if (end - start < MAX_RECOPIED_BYTES && outbox.stage(this, bytes, start, end)) return end;
    const sent = (this.isEncrypted ? addon.tlsSend : addon.send)(this.fd, bytes, start, end - start, Number(hasMore));
    if (sent < 0 && sent !== WOULD_BLOCK && sent !== SUSPENDED) this.onSendFailure();
    else if (this.isEncrypted && addon.tlsUnsentBytes(this.fd) > 0) this.awaitWritable();
    return start + Math.max(sent, 0);
  }

  /** Returns false if it must wait. */
  private sendQueue(): boolean {
    const { queue = [], fd, isEncrypted } = this;
    const { addon } = this.loop;
    if (this.isRefused) return this.isClosing;
    const sendPart = isEncrypted ? sendEncrypted : sendPlain;
    let allowance = SLICE_BYTES;
    for (let next = queue[0]; next; next = queue[0]) {
      const length = Math.min(next.end - next.start, allowance);
      if (next.source instanceof Uint8Array) {
        if (next.source.length === 0) return this.stopSending(TRUNCATED);
      } else if (length > 0 && !isAtHand(queue, length, this)) return this.stopSending(SUSPENDED);
      const sent = length > 0 ? sendPart(addon, fd, next, length, queue.length > 1) : WOULD_BLOCK;
      if (sent <= 0) return this.stopSending(sent);
      allowance -= sent;
      next.start += sent;
      if (next.start === next.end) queue.shift();
    }
    const flushed = isEncrypted ? addon.tlsFlush(fd, Number(this.state !== State.Open)) : 0;
    if (flushed < 0) return this.stopSending(flushed);
    this.queue = undefined;
    return true;
  }

  /** Returns whether that is for good. */
  private stopSending(result: number): boolean {
    if (result === WOULD_BLOCK) this.awaitWritable();
    else if (result === SUSPENDED) this.want(this.interest & ~WRITABLE);
    else if (!this.listener && !this.isClosing) {
      this.onSendFailure();
      return false;
    }
    // After a truncation the client keeps what it got, and sees that it is less than Content-Length.
    else this.state = result === TRUNCATED ? State.Closing : State.Aborted;
    return result !== WOULD_BLOCK && result !== SUSPENDED;
  }
}
