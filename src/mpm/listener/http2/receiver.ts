import type { HeadLimits } from "../../../http/head-parser.js";
import { type Field, Role } from "../../../http/http2/field.js";
import type { FrameHandler } from "../../../http/http2/frame-reader.js";
import {
  ACK,
  CONTINUATION,
  ConnectionError,
  DATA,
  END_HEADERS,
  END_STREAM,
  ErrorCode,
  GOAWAY,
  HAS_PRIORITY,
  HEADERS,
  INITIAL_WINDOW_BYTES,
  MAX_STREAM_ID,
  MAX_WINDOW_BYTES,
  PADDED,
  PING,
  PRIORITY,
  PRIORITY_UPDATE,
  PUSH_PROMISE,
  RST_STREAM,
  read31,
  SETTINGS,
  WINDOW_UPDATE,
} from "../../../http/http2/frames.js";
import { HpackDecoder, TABLE_BYTES } from "../../../http/http2/hpack-decoder.js";
import { type Priority, parsePriority, UNSTATED } from "../../../http/http2/priority.js";
import { areValidTrailers, Http2Head } from "../../../http/http2/request.js";
import { readSettings, Setting } from "../../../http/http2/settings.js";
import { writeFrame } from "./output.js";
import { Ration } from "./ration.js";
import { connectionWindowFor, type Session } from "./session.js";
import { Http2Stream } from "./stream.js";

/** A reset frees a stream at no cost to the client, whether it sends one or provokes one. */
const RESET_BURST = 500;
const RESETS_PER_SECOND = 50;
/** A CONTINUATION or WINDOW_UPDATE that brings less than this counts as chatter. */
const WORTHWHILE_BYTES = 1024;
const CONTINUATION_COST = 4;
const PRIORITY_BYTES = 5;
const NOTHING = Buffer.alloc(0);

/** Twice the limits on a head, so that a request just beyond them still gets its 431. */
export const maxListBytesFor = ({ maxFieldBytes, maxLineBytes }: HeadLimits): number =>
  Math.max(128 * 1024, 2 * (maxFieldBytes + maxLineBytes));

const hasFarTooMany = (fields: readonly Field[], { maxFields }: HeadLimits): boolean =>
  maxFields > 0 &&
  fields.length > 2 * maxFields &&
  fields.filter(({ role }) => role === Role.Ordinary).length > 2 * maxFields;

const violation = (what: string): ConnectionError => new ConnectionError(ErrorCode.Protocol, what);

function expectLength(isRight: boolean, frame: string): void {
  if (!isRight) throw new ConnectionError(ErrorCode.FrameSize, `sent ${frame} of a wrong length`);
}

/** Where a frame's payload ends without its padding. `fixedBytes` must precede that, the padding's length among them. */
function unpaddedEnd(flags: number, bytes: Buffer, start: number, end: number, fixedBytes: number): number {
  expectLength(end - start >= fixedBytes, "a frame");
  const stop = flags & PADDED ? end - (bytes[start] as number) : end;
  if (stop < start + fixedBytes) throw violation("sent more padding than payload");
  return stop;
}

/** A header block that CONTINUATION frames are to complete. */
interface OpenBlock {
  readonly id: number;
  readonly hasEnded: boolean;
  readonly isValid: boolean;
  readonly fragments: Buffer[];
  bytes: number;
}

export interface ReceiverOwner {
  onPingAnswered(): void;
  onGoAway(): void;
}

/** Acts on each frame that a client sends, by the rules of RFC 9113 §5 and §6. Throws a ConnectionError. */
export class Receiver implements FrameHandler {
  /** Once GOAWAY has named a last stream, later ones are passed over (§6.8). */
  maxId = MAX_STREAM_ID;
  /** The highest id from before the present read. The client cannot have seen an answer to any later one. */
  earlierId = 0;
  private readonly decoder = new HpackDecoder();
  private hasSettings = false;
  private knowsOurSettings = false;
  private initialWindowBytes = INITIAL_WINDOW_BYTES;
  private block: OpenBlock | undefined = undefined;
  /** That of the block that the decoder remembers. */
  private lastHead: Http2Head | undefined = undefined;
  private resets: Ration | undefined = undefined;
  private streamErrors = 0;
  /** For streams that are not open yet (RFC 9218 §7). */
  private earlyPriorities: Map<number, Priority> | undefined = undefined;

  constructor(
    private readonly session: Session,
    private readonly owner: ReceiverOwner,
  ) {}

  onFrame(type: number, flags: number, id: number, bytes: Buffer, start: number, end: number): void {
    if (this.block !== undefined) return this.onContinuation(this.block, type, flags, id, bytes.subarray(start, end));
    if (!this.hasSettings && (type !== SETTINGS || flags & ACK)) throw violation("did not begin with SETTINGS");
    if (type === HEADERS) return this.onHeaders(flags, id, bytes, start, end);
    if (type === DATA) return this.onData(flags, id, bytes, start, end);
    if (type === WINDOW_UPDATE) return this.onWindowUpdate(id, bytes, start, end);
    if (type === RST_STREAM) return this.onReset(id, end - start);
    if (type === PUSH_PROMISE || type === CONTINUATION) throw violation(`sent a frame of type ${type} out of turn`);
    this.countChatter(1);
    if (type === PRIORITY) return this.onOldPriority(id, bytes, start, end);
    if (type !== SETTINGS && type !== PING && type !== GOAWAY && type !== PRIORITY_UPDATE) return;
    if (id !== 0) throw violation(`sent a frame of type ${type} on a stream`);
    if (type === SETTINGS) this.onSettings(flags, bytes, start, end);
    else if (type === PING) this.onPing(flags, bytes.subarray(start, end));
    else if (type === PRIORITY_UPDATE) this.onPriority(bytes, start, end);
    else {
      expectLength(end - start >= 8, "GOAWAY");
      this.owner.onGoAway();
    }
  }

  private onHeaders(flags: number, id: number, bytes: Buffer, start: number, end: number): void {
    if ((id & 1) === 0) throw violation(`sent HEADERS on stream ${id}`);
    const from = start + (flags & PADDED ? 1 : 0) + (flags & HAS_PRIORITY ? PRIORITY_BYTES : 0);
    const stop = unpaddedEnd(flags, bytes, start, end, from - start);
    const isValid = !(flags & HAS_PRIORITY) || read31(bytes, from - PRIORITY_BYTES) !== id;
    const hasEnded = (flags & END_STREAM) !== 0;
    if (flags & END_HEADERS) this.onBlock(id, hasEnded, isValid, bytes, from, stop);
    else
      this.block = { id, hasEnded, isValid, fragments: [Buffer.from(bytes.subarray(from, stop))], bytes: stop - from };
  }

  private onContinuation(block: OpenBlock, type: number, flags: number, id: number, fragment: Buffer): void {
    if (type !== CONTINUATION || id !== block.id) throw violation("interrupted a header block");
    if (fragment.length < WORTHWHILE_BYTES && !(flags & END_HEADERS)) this.countChatter(CONTINUATION_COST);
    block.bytes += fragment.length;
    if (block.bytes > maxListBytesFor(this.session.server))
      throw new ConnectionError(ErrorCode.EnhanceYourCalm, "sends a header block without end");
    if (fragment.length > 0) block.fragments.push(Buffer.from(fragment));
    if (!(flags & END_HEADERS)) return;
    this.block = undefined;
    this.onBlock(id, block.hasEnded, block.isValid, Buffer.concat(block.fragments), 0, block.bytes);
  }

  private onBlock(id: number, hasEnded: boolean, isValid: boolean, bytes: Buffer, start: number, end: number): void {
    const { session } = this;
    const { streams, server } = session;
    const isNew = id > streams.lastId;
    const path = isNew && hasEnded ? this.decoder.pathIfRepeated(bytes, start, end) : undefined;
    let head = path === undefined ? undefined : this.lastHead?.withTarget(path, server);
    let isTooLarge = false;
    if (head === undefined) {
      const fields = this.decoder.decode(bytes, start, end, maxListBytesFor(server));
      this.lastHead = undefined;
      if (!isNew) return this.onTrailers(id, hasEnded && isValid ? fields : undefined);
      isTooLarge = fields === undefined || hasFarTooMany(fields, server);
      head = fields && !isTooLarge ? Http2Head.from(fields, !hasEnded, server) : undefined;
      if (this.decoder.mayRepeat) this.lastHead = head;
    }
    streams.noteUse(id);
    if (id > this.maxId) this.countChatter(1);
    else if (isTooLarge) this.refuse(id, ErrorCode.EnhanceYourCalm);
    else if (head === undefined || !isValid) this.refuse(id, ErrorCode.Protocol);
    else this.open(id, head, !hasEnded);
  }

  private open(id: number, head: Http2Head, hasBody: boolean): void {
    const { session } = this;
    const { allowsWebSockets, maxStreams } = session.server.http2;
    if (head.connectProtocol !== undefined && !allowsWebSockets) return this.refuse(id, ErrorCode.Protocol);
    if (session.streams.open.length >= maxStreams) return this.refuse(id, ErrorCode.RefusedStream);
    const stated = head.priority === undefined ? UNSTATED : parsePriority(head.priority);
    const priority = this.earlyPriorities?.get(id) ?? stated;
    session.add(new Http2Stream(session, id, head, hasBody, priority, this.initialWindowBytes));
  }

  /** They are checked and kept for the logs, as in HTTP/1. `fields` is undefined if they are known to be malformed. */
  private onTrailers(id: number, fields: readonly Field[] | undefined): void {
    const { streams } = this.session;
    const stream = streams.find(id);
    if (stream === undefined) {
      if (id > this.maxId || streams.wasReset(id)) return this.countChatter(1);
      const code = streams.wasUsed(id) ? ErrorCode.StreamClosed : ErrorCode.Protocol;
      throw new ConnectionError(code, `sent HEADERS on the closed stream ${id}`);
    }
    if (!stream.isReceiving) this.refuse(id, ErrorCode.StreamClosed);
    else if (fields && areValidTrailers(fields) && stream.upload?.add(NOTHING, 0, 0, true)) {
      stream.transaction.trailers = fields.map(({ name, value }) => `${name}: ${value}\r\n`).join("");
      stream.deliver();
    } else this.refuse(id, ErrorCode.Protocol);
  }

  private onData(flags: number, id: number, bytes: Buffer, start: number, end: number): void {
    const { session } = this;
    const stream = this.streamFor(id, "DATA");
    const from = flags & PADDED ? start + 1 : start;
    const stop = unpaddedEnd(flags, bytes, start, end, from - start);
    const isLast = (flags & END_STREAM) !== 0;
    session.usedBytes += end - start;
    if (session.usedBytes > connectionWindowFor(session.server))
      throw new ConnectionError(ErrorCode.FlowControl, "sent more than the connection's window");
    if (stop === from && !(isLast && stream)) this.countChatter(1);
    else if (stop - from >= WORTHWHILE_BYTES) session.chatter.earn(2);
    const upload = stream?.isReceiving ? stream.upload : undefined;
    if (stream && upload) {
      upload.usedBytes += end - start;
      const { windowBytes } = session.server.http2;
      // Until the client has our SETTINGS, it goes by the initial window (§6.9.2).
      const allowedBytes = this.knowsOurSettings ? windowBytes : Math.max(windowBytes, INITIAL_WINDOW_BYTES);
      if (end > start && upload.usedBytes > allowedBytes) this.refuse(id, ErrorCode.FlowControl);
      else if (!upload.add(bytes, from, stop, isLast)) this.refuse(id, ErrorCode.Protocol);
      else {
        session.waitingBytes += stop - from;
        stream.deliver();
      }
    } else if (stream || !(id > this.maxId || session.streams.wasReset(id))) this.refuse(id, ErrorCode.StreamClosed);
    session.reopenWindows(stream);
  }

  private onWindowUpdate(id: number, bytes: Buffer, start: number, end: number): void {
    const { session } = this;
    expectLength(end - start === 4, "WINDOW_UPDATE");
    const increment = read31(bytes, start);
    if (increment < WORTHWHILE_BYTES) this.countChatter(1);
    if (id === 0) {
      if (increment === 0) throw violation("opened its window by nothing");
      session.windowBytes += increment;
      if (session.windowBytes <= MAX_WINDOW_BYTES) return;
      throw new ConnectionError(ErrorCode.FlowControl, "opened its window too far");
    }
    const stream = this.streamFor(id, "WINDOW_UPDATE");
    if (stream === undefined) return;
    stream.windowBytes += increment;
    if (increment === 0) this.refuse(id, ErrorCode.Protocol);
    else if (stream.windowBytes > MAX_WINDOW_BYTES) this.refuse(id, ErrorCode.FlowControl);
    else stream.offer();
  }

  private onReset(id: number, length: number): void {
    expectLength(length === 4, "RST_STREAM");
    const stream = this.streamFor(id, "RST_STREAM");
    if (stream) this.session.close(stream, false);
    // Some clients reset every stream that they have finished with.
    if (stream || id > this.earlierId) this.countReset();
    else this.countChatter(1);
  }

  private onSettings(flags: number, bytes: Buffer, start: number, end: number): void {
    const { session } = this;
    if (flags & ACK) {
      expectLength(end === start, "SETTINGS");
      this.knowsOurSettings = true;
      return;
    }
    const before = this.initialWindowBytes;
    for (const [setting, value] of readSettings(bytes, start, end)) {
      if (setting === Setting.InitialWindowSize) this.initialWindowBytes = value;
      else if (setting === Setting.HeaderTableSize && value < TABLE_BYTES) session.owesTableSize = true;
    }
    this.hasSettings = true;
    writeFrame(session.socket, SETTINGS, ACK, 0);
    for (const stream of before === this.initialWindowBytes ? [] : session.streams.open) {
      stream.windowBytes += this.initialWindowBytes - before;
      if (stream.windowBytes > MAX_WINDOW_BYTES)
        throw new ConnectionError(ErrorCode.FlowControl, "opened a window too far");
      stream.offer();
    }
  }

  private onPing(flags: number, payload: Buffer): void {
    expectLength(payload.length === 8, "PING");
    if (flags & ACK) this.owner.onPingAnswered();
    else writeFrame(this.session.socket, PING, ACK, 0, payload);
  }

  /** RFC 7540's priorities are checked, and otherwise passed over (§5.3.2). An idle stream must not be reset (§6.4). */
  private onOldPriority(id: number, bytes: Buffer, start: number, end: number): void {
    if (id === 0) throw violation("sent PRIORITY without a stream");
    const isWhole = end - start === PRIORITY_BYTES;
    if (isWhole && read31(bytes, start) !== id) return;
    const code = isWhole ? ErrorCode.Protocol : ErrorCode.FrameSize;
    if (this.session.streams.isIdle(id)) throw new ConnectionError(code, "sent a malformed PRIORITY");
    this.refuse(id, code);
  }

  private onPriority(bytes: Buffer, start: number, end: number): void {
    const { streams, server } = this.session;
    expectLength(end - start >= 4, "PRIORITY_UPDATE");
    const id = read31(bytes, start);
    if ((id & 1) === 0) throw violation(`sent PRIORITY_UPDATE for stream ${id}`);
    const priority = parsePriority(bytes.toString("latin1", start + 4, end));
    const stream = streams.find(id);
    if (stream) stream.priority = priority;
    if (!streams.isIdle(id)) return;
    this.earlyPriorities ??= new Map();
    for (const skipped of this.earlyPriorities.keys())
      if (!streams.isIdle(skipped)) this.earlyPriorities.delete(skipped);
    if (this.earlyPriorities.set(id, priority).size > server.http2.maxStreams)
      throw violation("gave priorities to more streams than it may open");
  }

  /** Undefined if it is closed. */
  private streamFor(id: number, frame: string): Http2Stream | undefined {
    if (this.session.streams.isIdle(id)) throw violation(`sent ${frame} on the idle stream ${id}`);
    return this.session.streams.find(id);
  }

  /** A stream error (§5.4.2). */
  private refuse(id: number, code: ErrorCode): void {
    const stream = this.session.streams.find(id);
    if (stream) this.session.reset(stream, code);
    else this.session.sendReset(id, code);
    const { maxStreamErrors } = this.session.server.http2;
    if (maxStreamErrors > 0 && code !== ErrorCode.RefusedStream && ++this.streamErrors > maxStreamErrors)
      throw new ConnectionError(ErrorCode.EnhanceYourCalm, "has passed H2MaxStreamErrors");
    this.countReset();
  }

  private countReset(): void {
    this.resets ??= new Ration(RESET_BURST, RESETS_PER_SECOND);
    if (!this.resets.spend(1)) throw new ConnectionError(ErrorCode.EnhanceYourCalm, "resets streams too fast");
  }

  private countChatter(cost: number): void {
    if (!this.session.chatter.spend(cost))
      throw new ConnectionError(ErrorCode.EnhanceYourCalm, "sends too many frames that carry nothing");
  }
}
