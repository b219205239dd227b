import crypto from "node:crypto";
import type { ServerPolicy } from "../../../config/policy.js";
import {
  ErrorCode,
  INITIAL_WINDOW_BYTES,
  MAX_PAYLOAD_BYTES,
  MAX_WINDOW_BYTES,
  RST_STREAM,
  WINDOW_UPDATE,
} from "../../../http/http2/frames.js";
import { EMPTY_TABLE } from "../../../http/http2/hpack-encoder.js";
import type { Peer } from "../../../http/peer.js";
import { clock } from "../../../system/clock.js";
import type { Socket } from "../../../transport/transport.js";
import type { Services } from "../services.js";
import { flush, padLastFrame, TURN_BYTES, writeHeaders, writeNumbers } from "./output.js";
import { Ration } from "./ration.js";
import { Scheduler } from "./scheduler.js";
import type { Http2Stream } from "./stream.js";
import { StreamTable } from "./stream-table.js";

/**
 * A stream is costly while a worker makes its plan, or keeps its body's source (an encoder, say) for a client that is
 * not reading. With this many, only the cache answers, and other requests wait.
 */
const MAX_COSTLY = 16;
/** The same for a request whose client has no room for content. Its head is made, since the client may wait for that. */
const MAX_COSTLY_FOR_STALLED = 2;
/** Upstreams may answer more streams than are allowed to be costly. If nothing moves, those get only this long. */
const EXCESS_SOURCE_MS = 3000;
/** Less content than this is not progress. */
const PROGRESS_BYTES = 4096;
/** Frames that carry no request or content: this many at once, more each second, and two for each that does. */
const CHATTER_BURST = 1000;
const CHATTER_PER_SECOND = 100;

/** Room for a few uploads at full speed, and for a little on every stream, so that an unread one holds up no other. */
export function connectionWindowFor({ http2: { windowBytes, maxStreams } }: ServerPolicy): number {
  const wanted = Math.max(4 * windowBytes, maxStreams * Math.min(windowBytes, INITIAL_WINDOW_BYTES));
  return Math.min(MAX_WINDOW_BYTES, Math.max(INITIAL_WINDOW_BYTES, wanted));
}

/** Where frames are cut short or padded, a turn is one frame. */
function turnBytesFor({ http2: { maxDataBytes, paddingBits } }: ServerPolicy): number {
  if (maxDataBytes === 0 && paddingBits === 0) return TURN_BYTES;
  return Math.min(maxDataBytes || MAX_PAYLOAD_BYTES, MAX_PAYLOAD_BYTES + 1 - 2 ** paddingBits);
}

/** What the streams of one connection share: the socket, the windows, and their turns with the workers and the wire. */
export class Session {
  readonly streams = new StreamTable<Http2Stream>();
  readonly chatter = new Ration(CHATTER_BURST, CHATTER_PER_SECOND);
  served = 0;
  /** How much content the client will take. */
  windowBytes = INITIAL_WINDOW_BYTES;
  /** What the client has used of the connection's window, and how much of that still waits in its streams. */
  usedBytes = 0;
  waitingBytes = 0;
  /** The client has made its table smaller, which the next header block must acknowledge (RFC 7541 §4.2). */
  owesTableSize = false;
  /** When the last stream closed, and when content last made progress, in whole milliseconds. */
  idleSinceMs = Math.floor(clock.steadyMs);
  movedMs = 0;
  hasMoved = false;
  /** Set while the caller is going to `proceed` anyway. */
  isBusy = false;
  private unmovedBytes = 0;
  private costly = 0;
  private unbegun = 0;
  private readonly scheduler = new Scheduler<Http2Stream>();

  constructor(
    readonly services: Services,
    readonly server: ServerPolicy,
    readonly socket: Socket,
    readonly peer: Peer,
    private readonly owner: { onIdle(): void },
  ) {}

  add(stream: Http2Stream): void {
    this.streams.open.push(stream);
    this.served++;
    this.chatter.earn(2);
    if (!this.tryToBegin(stream)) this.unbegun++;
  }

  /** Does all that has become possible, and hands the frames to the socket. */
  proceed(): void {
    if (this.isBusy) return;
    const { scheduler, socket } = this;
    this.isBusy = true;
    do {
      while (!scheduler.isEmpty && this.windowBytes > 0 && !socket.isCongested) this.giveTurn(scheduler.next());
    } while (this.unbegun > 0 && this.beginWaiting());
    this.isBusy = false;
    flush();
    if (this.streams.open.length === 0) this.owner.onIdle();
  }

  setCostly(stream: Http2Stream, isCostly: boolean): void {
    if (stream.isCostly !== isCostly) this.costly += isCostly ? 1 : -1;
    stream.isCostly = isCostly;
  }

  schedule(stream: Http2Stream): void {
    this.scheduler.add(stream);
  }

  /** Content of one frame need not queue if nothing else does. Returns whether it has gone. */
  sendsAtOnce(stream: Http2Stream, bytes: number | undefined): boolean {
    const room = Math.min(MAX_PAYLOAD_BYTES, this.windowBytes, stream.windowBytes);
    if (bytes === undefined || bytes > room || !this.scheduler.isEmpty || this.socket.isCongested) return false;
    this.giveTurn(stream);
    return true;
  }

  sendHeaders(id: number, block: Uint8Array, isLast: boolean): void {
    const whole = this.owesTableSize ? Buffer.concat([Uint8Array.of(EMPTY_TABLE), block]) : block;
    writeHeaders(this.socket, id, whole, isLast);
    this.pad(whole.length, MAX_PAYLOAD_BYTES);
    this.owesTableSize = false;
  }

  /** H2Padding, for the frame that was just written, whose payload may grow to `maxBytes`. Returns how much it added. */
  pad(payloadBytes: number, maxBytes: number): number {
    const { paddingBits } = this.server.http2;
    if (paddingBits === 0) return 0;
    const moreBytes = Math.max(0, Math.min(crypto.randomInt(2 ** paddingBits), maxBytes - payloadBytes));
    if (moreBytes > 0) padLastFrame(payloadBytes, moreBytes);
    return moreBytes;
  }

  sendReset(id: number, code: ErrorCode): void {
    writeNumbers(this.socket, RST_STREAM, id, code);
    this.streams.noteReset(id);
  }

  /** A stream's body has taken bytes that waited, so the client may send more. */
  onTaken(stream: Http2Stream, bytes: number): void {
    this.waitingBytes -= bytes;
    this.reopenWindows(stream);
  }

  /** Each window is reopened once a quarter of a stream's is free, so that a distant client seldom has to pause. */
  reopenWindows(stream: Http2Stream | undefined): void {
    const worthBytes = this.server.http2.windowBytes / 4;
    const upload = stream?.isReceiving && !stream.isClosed ? stream.upload : undefined;
    if (stream && upload && upload.usedBytes - upload.waitingBytes >= worthBytes) {
      writeNumbers(this.socket, WINDOW_UPDATE, stream.id, upload.usedBytes - upload.waitingBytes);
      upload.usedBytes = upload.waitingBytes;
    }
    if (this.usedBytes - this.waitingBytes < worthBytes) return;
    writeNumbers(this.socket, WINDOW_UPDATE, 0, this.usedBytes - this.waitingBytes);
    this.usedBytes = this.waitingBytes;
  }

  /** The whole response has been written. */
  finish(stream: Http2Stream): void {
    // RFC 9113 §8.1: this tells the client to stop sending, and leaves the response good.
    if (stream.isReceiving) this.sendReset(stream.id, ErrorCode.NoError);
    this.close(stream, true);
  }

  reset(stream: Http2Stream, code: ErrorCode): void {
    this.sendReset(stream.id, code);
    this.close(stream, false);
  }

  close(stream: Http2Stream, isWhole: boolean): void {
    this.streams.delete(stream);
    this.scheduler.remove(stream);
    this.setCostly(stream, false);
    if (!stream.hasBegun) this.unbegun--;
    this.idleSinceMs = Math.floor(clock.steadyMs);
    stream.onClose(isWhole);
    if (stream.upload !== undefined) this.onTaken(stream, stream.upload.waitingBytes);
  }

  /** The connection is over, so nothing more is written. */
  abandon(): void {
    this.unbegun = 0;
    for (const stream of this.streams.open.splice(0)) {
      this.scheduler.remove(stream);
      stream.onClose(false);
    }
  }

  tick(): void {
    const isStill = clock.steadyMs - this.movedMs > EXCESS_SOURCE_MS;
    let sources = 0;
    for (const stream of this.streams.open.slice()) {
      const isExcess = stream.holdsSource && ++sources > MAX_COSTLY && isStill;
      stream.tick(this.movedMs, isExcess ? EXCESS_SOURCE_MS : Number.POSITIVE_INFINITY);
    }
    this.proceed();
  }

  private giveTurn(stream: Http2Stream): void {
    // SETTINGS may have shut its window since it joined the queue.
    if (stream.windowBytes <= 0) return;
    const sent = stream.takeTurn(Math.min(turnBytesFor(this.server), this.windowBytes, stream.windowBytes));
    this.windowBytes -= sent;
    this.chatter.earn(2);
    this.unmovedBytes += sent;
    if (this.unmovedBytes < PROGRESS_BYTES) return;
    this.unmovedBytes = 0;
    this.movedMs = Math.floor(clock.steadyMs);
    this.hasMoved = true;
  }

  private tryToBegin(stream: Http2Stream): boolean {
    if (this.socket.isCongested) return false;
    const { transaction } = stream;
    const isStalled = (stream.windowBytes <= 0 || this.windowBytes <= 0) && transaction.head.method !== "HEAD";
    if (this.costly >= (isStalled ? MAX_COSTLY_FOR_STALLED : MAX_COSTLY) && !transaction.isCached) return false;
    stream.begin(isStalled);
    return true;
  }

  /** Returns whether any began. */
  private beginWaiting(): boolean {
    const before = this.unbegun;
    if (this.costly >= MAX_COSTLY || this.socket.isCongested) return false;
    const waiting = this.streams.open.filter(({ hasBegun }) => !hasBegun);
    for (const stream of waiting.sort((one, other) => one.priority.urgency - other.priority.urgency)) {
      if (this.costly >= MAX_COSTLY) break;
      if (this.tryToBegin(stream)) this.unbegun--;
    }
    return this.unbegun < before;
  }
}
