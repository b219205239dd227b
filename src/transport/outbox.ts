import { putText } from "../http/bytes.js";
import { type Addon, RECORDS_UNSENT, SUSPENDED, WOULD_BLOCK } from "../system/addon.js";
import type { NativeSocket } from "./native-socket.js";

const MAX_SENDS = 1024;
const OUTPUT_BYTES = 512 * 1024;
/** Staged output is sent once it reaches this, while it is still in the processor's cache. */
const EAGER_FLUSH_BYTES = 128 * 1024;
/** A drained socket may write again at once. After this many rounds, other work gets its turn first. */
const MAX_FLUSH_ROUNDS = 4;

/** Gathers what the native sockets write during a turn, and sends it all in one call. */
export class Outbox {
  /** Four numbers each: descriptor, whether more follows (then the result), start and length. */
  readonly sends = new Int32Array(MAX_SENDS * 4);
  readonly output = Buffer.allocUnsafeSlow(OUTPUT_BYTES);
  private outputLength = 0;
  private readonly staged = new Array<NativeSocket | undefined>(MAX_SENDS).fill(undefined);
  private count = 0;
  private unsettled: NativeSocket[] = [];
  private willFlush = false;

  constructor(private readonly addon: Addon) {}

  /** Copies bytes into the batch, if they fit. */
  stage(socket: NativeSocket, bytes: Uint8Array, start: number, end: number): boolean {
    const length = end - start;
    const at = this.reserve(socket, length);
    if (at < 0) return false;
    this.output.set(
      length === bytes.length ? bytes : new Uint8Array(bytes.buffer, bytes.byteOffset + start, length),
      at,
    );
    return true;
  }

  /** The same for a byte string. */
  stageText(socket: NativeSocket, text: string): boolean {
    const at = this.reserve(socket, text.length);
    if (at >= 0) putText(this.output, text, at);
    return at >= 0;
  }

  /** Returns where in `output` the socket's next bytes go, or -1. */
  private reserve(socket: NativeSocket, length: number): number {
    const { staged, sends, outputLength } = this;
    if (outputLength + length > OUTPUT_BYTES) return -1;
    if (!socket.isStaged) {
      if (this.count === MAX_SENDS) return -1;
      const at = this.count * 4;
      sends[at] = socket.fd;
      sends[at + 2] = outputLength;
      socket.isStaged = true;
      staged[this.count++] = socket;
      this.flushSoon();
    } else if (staged[this.count - 1] !== socket) return -1;
    this.outputLength += length;
    const last = this.count * 4 - 1;
    sends[last] = this.outputLength - (sends[last - 1] as number);
    return outputLength;
  }

  /** Calls the socket's `settle` once the batch is sent. */
  settleLater(socket: NativeSocket): void {
    this.unsettled.push(socket);
    this.flushSoon();
  }

  sendIfLarge(): void {
    if (this.outputLength >= EAGER_FLUSH_BYTES) this.sendStaged();
  }

  /** The caller will flush, so no write need schedule that. Returns whether one has already, to pass to `flush`. */
  expectFlush(): boolean {
    const wasScheduled = this.willFlush;
    this.willFlush = true;
    return wasScheduled;
  }

  flush(isStillScheduled: boolean): void {
    this.willFlush = true;
    for (let round = 0; round < MAX_FLUSH_ROUNDS; round++) {
      this.sendStaged();
      const { unsettled } = this;
      if (unsettled.length === 0) break;
      this.unsettled = [];
      for (const socket of unsettled) socket.settle();
    }
    this.willFlush = isStillScheduled;
    if (this.count > 0 || this.unsettled.length > 0) this.flushSoon();
  }

  private flushSoon(): void {
    if (this.willFlush) return;
    this.willFlush = true;
    setImmediate(() => this.flush(false));
  }

  /** It calls no handler, so a socket may call it in the middle of a write. */
  sendStaged(): void {
    const { staged, sends, count } = this;
    if (count === 0) return;
    for (let i = 0; i < count; i++) sends[i * 4 + 1] = (staged[i] as NativeSocket).hasMore ? 1 : 0;
    this.addon.sendStaged(count);
    for (let i = 0; i < count; i++) {
      const socket = staged[i] as NativeSocket;
      const result = sends[i * 4 + 1] as number;
      const length = sends[i * 4 + 3] as number;
      socket.isStaged = false;
      staged[i] = undefined;
      if (result === length) continue;
      const start = sends[i * 4 + 2] as number;
      if (result === RECORDS_UNSENT) socket.awaitWritable();
      else if (result < 0 && result !== WOULD_BLOCK && result !== SUSPENDED) socket.onSendFailure();
      else socket.putBack(new Uint8Array(this.output.subarray(start + Math.max(result, 0), start + length)));
    }
    this.count = 0;
    this.outputLength = 0;
  }
}
