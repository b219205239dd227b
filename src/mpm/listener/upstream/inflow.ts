import { countPiece } from "../../../system/garbage.js";
import { SpareBuffers } from "../../../transport/spare-buffers.js";
import type { Piece } from "../../workers/messages.js";
import type { BodyStream } from "../../workers/remote-stream.js";

/** Beyond this much unsent content, the upstream is made to wait. */
const MAX_QUEUED_BYTES = 128 * 1024;

/** Larger content streams even if it has all come, so that it never has to travel with a job. */
export const WHOLE_BYTES = 16 * 1024;

const spares = new SpareBuffers(WHOLE_BYTES, 64);
const NOTHING = Buffer.alloc(0);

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
  hasLent = false;
  private hasBeenPulled = false;
  /** Begins with the bytes that wait. */
  private store: Buffer = NOTHING;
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
    return this.store.subarray(0, this.bytes);
  }

  /** The same, to be used until the content is cancelled. */
  lend(): Buffer {
    this.hasLent = true;
    return this.waiting;
  }

  add(piece: Buffer): void {
    const bytes = this.bytes + piece.length;
    if (bytes > this.store.length) this.makeRoom(bytes);
    this.store.set(piece, this.bytes);
    this.bytes = bytes;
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
    if (this.hasLent) {
      this.isComplete = false;
      this.empty();
    }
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
    const piece = this.isSpare ? Buffer.from(waiting) : waiting;
    if (this.isSpare) countPiece(piece);
    this.empty();
    if (isFull) this.tap.setReading(true);
    this.onPiece(piece);
  }

  private get isSpare(): boolean {
    return this.store.length === WHOLE_BYTES;
  }

  private makeRoom(bytes: number): void {
    const { store } = this;
    const larger = bytes <= WHOLE_BYTES ? spares.take() : Buffer.allocUnsafeSlow(Math.max(bytes, 2 * store.length));
    if (bytes > WHOLE_BYTES) countPiece(larger);
    if (this.bytes > 0) larger.set(this.waiting);
    if (this.isSpare) spares.giveBack(store);
    this.store = larger;
  }

  private empty(): void {
    if (this.isSpare) spares.giveBack(this.store);
    this.store = NOTHING;
    this.bytes = 0;
  }
}

function ignore(): void {}
