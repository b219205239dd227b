import { toBuffer } from "../../../http/bytes.js";
import { snapshotOf } from "../../../http/peer.js";
import { COLD_PIECE_BYTES } from "../../../transport/cold-file.js";
import {
  NO_HANDLER,
  type Pending,
  pendingBytes,
  type SendableFile,
  type Socket,
} from "../../../transport/transport.js";
import type { Recording } from "./recording.js";

/** A socket whose bytes are also recorded. A file's must be seen, so another thread reads them a piece at a time. */
export class RecordedSocket implements Socket {
  handler = NO_HANDLER;
  /** The request in progress, whose response is recorded too. */
  request: Recording | undefined;
  declare readonly clientAddress: string;
  declare readonly clientPort: number;
  declare readonly localAddress: string;
  declare readonly localPort: number;
  readonly askForCertificate: Socket["askForCertificate"];
  /** A file that is being read, and what was written after it. */
  private readonly queue: Pending[] = [];
  private isReading = false;
  private isClosed = false;
  private ending: "end" | "close" | undefined = undefined;

  constructor(
    private readonly inner: Socket,
    private readonly recording: Recording,
  ) {
    Object.assign(this, snapshotOf(inner));
    this.askForCertificate = inner.askForCertificate?.bind(inner);
    inner.handler = {
      onData: (bytes, start, end) => {
        recording.add("input", bytes.subarray(start, end));
        this.handler.onData(bytes, start, end);
      },
      onEnd: () => this.handler.onEnd(),
      onDrain: () => this.proceed(),
      onClose: () => {
        this.isClosed = true;
        this.handler.onClose();
        this.request?.end();
        recording.end();
      },
    };
  }

  get isCongested(): boolean {
    return this.queue.length > 0 || this.inner.isCongested;
  }

  get unsentBytes(): number {
    return pendingBytes(this.queue) + this.inner.unsentBytes;
  }

  /** Ends the recording and gives the socket back, for TLS to begin on. */
  unwrap(): Socket {
    this.recording.end();
    this.inner.handler = NO_HANDLER;
    return this.inner;
  }

  write(bytes: Uint8Array): void {
    if (this.queue.length > 0) this.queue.push({ source: bytes, start: 0, end: bytes.length });
    else this.send(bytes);
  }

  writeCopy(bytes: Uint8Array, start: number, end: number): void {
    this.write(Buffer.from(bytes.subarray(start, end)));
  }

  writeText(text: string): void {
    this.write(toBuffer(text));
  }

  writeFile(file: SendableFile, start: number, end: number): void {
    if (start < end) this.queue.push({ source: file, start, end });
    this.sendQueued();
  }

  setReading(isReading: boolean): void {
    this.inner.setReading(isReading);
  }

  isSilent(idleMs: number): boolean {
    return this.inner.isSilent(idleMs);
  }

  end(): void {
    this.ending ??= "end";
    this.sendQueued();
  }

  close(): void {
    this.ending = "close";
    this.sendQueued();
  }

  abort(): void {
    this.inner.abort();
  }

  private send(bytes: Uint8Array): void {
    if (this.isClosed) return;
    this.recording.add("output", bytes);
    this.request?.add("output", bytes);
    this.inner.write(bytes);
  }

  private proceed(): void {
    this.sendQueued();
    if (!this.isCongested) this.handler.onDrain();
  }

  private sendQueued(): void {
    const { queue, inner, ending } = this;
    while (queue[0]?.source instanceof Uint8Array) this.send(queue.shift()?.source as Uint8Array);
    if (queue[0] !== undefined) {
      if (!this.isReading && !inner.isCongested) this.readPiece(queue[0], queue[0].source as SendableFile);
      return;
    }
    this.ending = undefined;
    if (ending) inner[ending]();
  }

  private readPiece(pending: Pending, file: SendableFile): void {
    this.isReading = true;
    file.read(pending.start, Math.min(pending.end - pending.start, COLD_PIECE_BYTES), (bytes) => {
      if (this.isClosed) return;
      // The file has been truncated. `isReading` stays set, so that nothing more is sent.
      if (bytes.length === 0) return this.inner.close();
      this.isReading = false;
      pending.start += bytes.length;
      if (pending.start === pending.end) this.queue.shift();
      this.send(bytes);
      this.proceed();
    });
  }
}
