import { countPiece } from "../../../system/garbage.js";
import type { Piece } from "../../workers/messages.js";
import type { BodyStream } from "../../workers/remote-stream.js";

/** Beyond this much unsent content, the upstream is made to wait. */
const MAX_QUEUED_BYTES = 128 * 1024;

interface Tap {
  setReading(isReading: boolean): void;
  onFirstPull(): void;
  cancel(): void;
}

/** An upstream's content, between its socket and whoever pulls it: the client's connection, or a worker's filters. */
export class Inflow implements BodyStream {
  onPiece: (piece: Piece) => void = ignore;
  trailers: string | undefined = undefined;
  bytes = 0;
  private hasBeenPulled = false;
  private queue: Buffer[] = [];
  private isPulling = false;
  private isComplete = false;
  private status: number | undefined = undefined;
  private reader: ((piece: Piece) => void) | undefined = undefined;

  constructor(private readonly tap: Tap) {}

  get isFull(): boolean {
    return this.bytes >= MAX_QUEUED_BYTES;
  }

  /** All that waits, which is left in place. */
  get waiting(): Buffer {
    if (this.queue.length !== 1) this.queue = [Buffer.concat(this.queue, this.bytes)];
    return this.queue[0] as Buffer;
  }

  add(piece: Buffer): void {
    const copy = Buffer.allocUnsafe(piece.length);
    copy.set(piece);
    this.queue.push(copy);
    this.bytes += piece.length;
    countPiece(copy);
  }

  /** Passes on what has been added. */
  announce(isComplete: boolean): void {
    this.isComplete = isComplete;
    this.deliver();
    if (this.isFull) this.tap.setReading(false);
  }

  /** What came before the failure is delivered first. */
  fail(status: number): void {
    this.status = status;
    this.deliver();
  }

  pull(): void {
    this.isPulling = true;
    if (this.hasNews) queueMicrotask(() => this.deliver());
    if (!this.hasBeenPulled) queueMicrotask(() => this.tap.onFirstPull());
    this.hasBeenPulled = true;
  }

  /** For a worker. Unlike a pull, it is answered even if the content is cancelled. */
  read(): Promise<Piece> {
    return new Promise((resolve) => {
      this.onPiece = resolve;
      this.reader = resolve;
      this.pull();
    });
  }

  cancel(): void {
    this.tap.cancel();
    this.onPiece = ignore;
    this.status ??= 400;
    this.reader?.(this.status);
  }

  private get hasNews(): boolean {
    return this.bytes > 0 || this.isComplete || this.status !== undefined;
  }

  private deliver(): void {
    if (!this.isPulling || !this.hasNews) return;
    this.isPulling = false;
    if (this.bytes === 0) return this.onPiece(this.isComplete ? undefined : this.status);
    const { waiting, isFull } = this;
    this.queue = [];
    this.bytes = 0;
    if (isFull) this.tap.setReading(true);
    this.onPiece(waiting);
  }
}

function ignore(): void {}
