import type { LogMessage } from "../../log/levels.js";
import { countPiece } from "../../system/garbage.js";
import type { Piece, ToWorker } from "./messages.js";

/** A body that comes one piece for each pull. `onPiece` is never called from inside a method. */
export interface BodyStream {
  onPiece: (piece: Piece) => void;
  /** Header lines to follow the last piece. */
  readonly trailers?: string | undefined;
  pull(): void;
  cancel(): void;
}

/** A body that a worker thread makes. */
export class RemoteStream implements BodyStream {
  onPiece: (piece: Piece) => void = () => {};
  onMessage: (message: LogMessage) => void = () => {};
  private isPulling = false;
  private isOver = false;

  constructor(
    private readonly id: number,
    private readonly post: (message: ToWorker) => void,
    private readonly onOver: () => void,
  ) {}

  pull(): void {
    if (this.isPulling) return;
    this.isPulling = true;
    // Its thread died before anyone was listening.
    if (this.isOver) queueMicrotask(() => this.onPiece(500));
    else this.post({ type: "pull", id: this.id });
  }

  deliver(piece: Piece): void {
    this.isPulling = false;
    if (piece instanceof Uint8Array) countPiece(piece);
    else this.finish();
    this.onPiece(piece);
  }

  cancel(): void {
    if (!this.isOver) this.post({ type: "cancel", id: this.id });
    this.onPiece = () => {};
    this.finish();
  }

  private finish(): void {
    this.isOver = true;
    this.onOver();
  }
}
