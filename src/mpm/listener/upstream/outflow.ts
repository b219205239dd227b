import { CHUNKED } from "../../../http/request-head.js";
import { countPiece } from "../../../system/garbage.js";
import type { Piece } from "../../workers/messages.js";

/** A body up to this size is kept, in case it has to be sent again. */
const KEPT_BYTES = 64 * 1024;

/** Calls `take` once, perhaps at once, with the body's next piece. */
export type PullBody = (take: (piece: Piece) => void) => void;

interface OutflowOwner {
  /** A piece or the end has come. */
  onBody(): void;
  onBodyFault(status: number): void;
}

/** A request's body, between its source and an upstream. It is pulled only as fast as it is sent. */
export class Outflow {
  bytes = 0;
  isComplete: boolean;
  isPulling = false;
  private readonly pieces: Uint8Array[] = [];
  private sent = 0;
  private hasDropped = false;

  /** `declaredBytes` is a length or CHUNKED. */
  constructor(
    private readonly owner: OutflowOwner,
    private readonly source: PullBody,
    private readonly declaredBytes: number,
    private readonly maxBytes: number,
  ) {
    this.isComplete = declaredBytes === 0;
  }

  /** A length if it is known by now, or CHUNKED. */
  get length(): number {
    return this.isComplete ? this.bytes : this.declaredBytes;
  }

  get isSent(): boolean {
    return this.isComplete && this.sent === this.pieces.length;
  }

  /** Starts again from the first piece, if that is still there. */
  rewind(): boolean {
    if (!this.hasDropped) this.sent = 0;
    return !this.hasDropped;
  }

  /** A piece that has come and has not been sent. */
  next(): Uint8Array | undefined {
    if (this.sent === this.pieces.length) return undefined;
    const piece = this.pieces[this.sent++];
    if (this.bytes > KEPT_BYTES) {
      this.pieces.splice(0, this.sent);
      this.sent = 0;
      this.hasDropped = true;
    }
    return piece;
  }

  pull(): void {
    if (this.isPulling || this.isComplete) return;
    this.isPulling = true;
    this.source((piece) => this.take(piece));
  }

  private take(piece: Piece): void {
    const { declaredBytes } = this;
    this.isPulling = false;
    if (typeof piece === "number") return this.owner.onBodyFault(piece);
    if (piece !== undefined && piece.length > 0) {
      this.bytes += piece.length;
      this.pieces.push(piece);
      countPiece(piece);
    }
    if (this.bytes > this.maxBytes) return this.owner.onBodyFault(413);
    // An input filter has changed the body and left its length.
    if (declaredBytes !== CHUNKED && (piece ? this.bytes > declaredBytes : this.bytes < declaredBytes))
      return this.owner.onBodyFault(500);
    this.isComplete = piece === undefined || this.bytes === declaredBytes;
    this.owner.onBody();
  }
}
