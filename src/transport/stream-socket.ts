import fs from "node:fs";
import type net from "node:net";
import { TLSSocket } from "node:tls";
import { toBuffer } from "../http/bytes.js";
import type { Peer } from "../http/peer.js";
import { unmapped } from "../http/subnet.js";
import { clock } from "../system/clock.js";
import { isAtHand } from "./cold-file.js";
import { MAX_LENT_BYTES, sparesFor } from "./spare-buffers.js";
import { NO_HANDLER, type Pending, pendingBytes, type SendableFile, type Socket } from "./transport.js";
import type { Turns } from "./turns.js";

const peerOf = ({ remoteAddress = "-", remotePort = 0, localAddress = "-", localPort = 0 }: net.Socket): Peer => ({
  clientAddress: unmapped(remoteAddress),
  clientPort: remotePort,
  localAddress: unmapped(localAddress),
  localPort,
});

function readInto(chunk: Buffer, at: number, { source, start }: Pending, length: number): number {
  if (source instanceof Uint8Array) {
    chunk.set(length === source.length ? source : source.subarray(start, start + length), at);
    return source.length === 0 ? 0 : length;
  }
  try {
    return fs.readSync(source.fd, chunk, at, length, start);
  } catch {
    return 0;
  }
}

/** A socket over one of Node's streams, which work without the addon. */
export class StreamSocket implements Socket {
  handler = NO_HANDLER;
  readonly clientAddress: string;
  readonly clientPort: number;
  readonly localAddress: string;
  readonly localPort: number;
  private owesDrain = false;
  private writeTurn = 0;
  private readonly queue: Pending[] = [];
  /** Read, and waiting for the turn. */
  private readonly incoming: Buffer[] = [];
  private queuedBytes = 0;
  private writingBytes = 0;
  private lent: Buffer | undefined = undefined;
  private willSend = false;
  private afterQueue: "end" | "close" | undefined = undefined;

  constructor(
    private readonly stream: net.Socket,
    private readonly turns: Turns,
    peer = peerOf(stream),
  ) {
    ({
      clientAddress: this.clientAddress,
      clientPort: this.clientPort,
      localAddress: this.localAddress,
      localPort: this.localPort,
    } = peer);
    stream.on("data", this.onData).on("end", this.onEnd).on("close", this.onClose);
    stream.on("error", () => stream.destroy());
    stream.resume();
  }

  /** Under TLS every write ends later in its turn, so only one that outlasts the turn means that the client is slow. */
  get isCongested(): boolean {
    if (this.writingBytes > 0 && this.writeTurn !== clock.turn) this.owesDrain = true;
    return this.owesDrain;
  }

  get unsentBytes(): number {
    return pendingBytes(this.queue) + this.writingBytes;
  }

  write(bytes: Uint8Array): void {
    this.enqueue({ source: bytes, start: 0, end: bytes.length });
  }

  writeCopy(bytes: Uint8Array, start: number, end: number): void {
    this.write(Buffer.from(bytes.subarray(start, end)));
  }

  writeText(text: string): void {
    this.write(toBuffer(text));
  }

  writeFile(file: SendableFile, start: number, end: number): void {
    if (end > start) this.owesDrain = true;
    this.enqueue({ source: file, start, end });
  }

  setReading(isReading: boolean): void {
    if (isReading) this.stream.resume();
    else this.stream.pause();
  }

  isSilent(): boolean {
    return this.incoming.length === 0 && !this.stream.readableEnded && !this.stream.destroyed;
  }

  end(): void {
    this.afterQueue ??= "end";
    this.sendSoon();
  }

  close(): void {
    this.afterQueue = "close";
    this.sendSoon();
  }

  abort(): void {
    this.afterQueue = "close";
    // A reset is refused once output has ended. Under TLS, the missing close_notify says the same.
    const { stream } = this;
    const isTcp = this.clientPort !== 0 && !(stream instanceof TLSSocket);
    if (isTcp && !stream.writableEnded && !stream.destroyed) stream.resetAndDestroy();
    else stream.destroy();
  }

  toStream(unread: Buffer): net.Socket {
    const { stream } = this;
    this.handler = NO_HANDLER;
    stream.off("data", this.onData).pause();
    stream.unshift(Buffer.concat([unread, ...this.incoming.splice(0)]));
    return stream;
  }

  onFileRead(): void {
    this.sendSoon();
  }

  private readonly onData = (bytes: Buffer): void => {
    if (this.incoming.push(bytes) === 1) this.turns.later(this.deliver);
  };

  private readonly onEnd = (): void => this.turns.later(() => this.handler.onEnd());

  private readonly onClose = (): void => this.turns.later(() => this.handler.onClose());

  private readonly deliver = (): void => {
    const { stream } = this;
    for (let bytes = this.incoming.shift(); bytes; bytes = this.incoming.shift()) {
      // Node destroys the stream of a server that has hung up, which may be before its last bytes get their turn.
      const isBroken = stream.destroyed && !stream.readableEnded;
      if (this.afterQueue !== "close" && !isBroken) this.handler.onData(bytes, 0, bytes.length);
    }
  };

  private enqueue(pending: Pending): void {
    if (pending.end === pending.start) return;
    this.queue.push(pending);
    this.queuedBytes += pending.end - pending.start;
    if (this.queuedBytes > MAX_LENT_BYTES) this.owesDrain = true;
    this.sendSoon();
  }

  private sendSoon(): void {
    if (this.willSend) return;
    this.willSend = true;
    this.turns.last(this.send);
  }

  private readonly send = (): void => {
    const { stream } = this;
    this.willSend = false;
    if (this.writingBytes > 0 || stream.destroyed) return;
    if (this.queue.length > 0) {
      const chunk = this.takeChunk();
      if (!chunk) return void stream.destroy();
      if (chunk.length === 0) return this.giveBack();
      this.writingBytes = chunk.length;
      stream.write(chunk, this.onWritten);
      this.writeTurn = clock.turn;
      return;
    }
    if (this.afterQueue === "close") stream.destroySoon();
    else if (this.afterQueue === "end") stream.end();
    if (!this.owesDrain) return;
    this.owesDrain = false;
    this.handler.onDrain();
  };

  private readonly onWritten = (error?: Error | null): void => {
    if (error) return;
    this.giveBack();
    this.writingBytes = 0;
    if (this.queue.length > 0 || this.owesDrain || this.afterQueue) this.sendSoon();
  };

  private giveBack(): void {
    if (this.lent) sparesFor(this.lent.length).giveBack(this.lent);
    this.lent = undefined;
  }

  /** Undefined if a file has been truncated. It ends where another thread has yet to read one. */
  private takeChunk(): Buffer | undefined {
    this.lent = sparesFor(this.queuedBytes).take();
    const chunk = this.lent.subarray(0, this.queuedBytes);
    let at = 0;
    while (at < chunk.length) {
      const next = this.queue[0] as Pending;
      const wanted = Math.min(next.end - next.start, chunk.length - at);
      if (!isAtHand(this.queue, wanted, this)) break;
      const length = readInto(chunk, at, next, wanted);
      if (length === 0) return undefined;
      at += length;
      next.start += length;
      if (next.start === next.end) this.queue.shift();
    }
    this.queuedBytes -= at;
    return at === chunk.length ? chunk : chunk.subarray(0, at);
  }
}
