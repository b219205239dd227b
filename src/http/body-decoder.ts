import { ChunkScanner } from "./chunk-scanner.js";
import { MAX_TAIL_BYTES } from "./llhttp.js";
import { CHUNKED } from "./request-head.js";
import { passableLines } from "./response-head.js";

/** How far chunk sizes, extensions and trailers may outweigh the content that they frame. */
const MAX_FRAMING_BYTES = 1 << 20;
const FRAMING_PER_BYTE = 8;

/** A length for a body whose end the protocol signals by other means. */
export const UNDELIMITED = -2;

type TakePiece = (piece: Buffer) => void;

/** Finds the content and the end of one body. */
export class BodyDecoder {
  contentBytes = 0;
  wireBytes = 0;
  isMalformed = false;
  /** Set by the caller when an UNDELIMITED body is over. */
  hasEnded = false;
  private readonly chunks: ChunkScanner | undefined;

  /** `declaredBytes` is a length, CHUNKED or UNDELIMITED. */
  constructor(
    readonly declaredBytes: number,
    keepsTrailers = false,
    allowsBareLf = false,
  ) {
    this.chunks = declaredBytes === CHUNKED ? new ChunkScanner(keepsTrailers, allowsBareLf) : undefined;
  }

  /** Header lines, once a chunked body that had some is complete. */
  get trailers(): string | undefined {
    const tail = this.chunks?.isComplete ? this.chunks.tail : "";
    if (!tail.includes(":") || tail.length > MAX_TAIL_BYTES) return undefined;
    return passableLines(tail.trimStart().split("\r\n").slice(1)) || undefined;
  }

  get isComplete(): boolean {
    return this.chunks ? this.chunks.isComplete : this.hasEnded || this.contentBytes === this.declaredBytes;
  }

  /** Returns where the body's bytes stopped. A piece is valid during its call only. */
  decode(bytes: Buffer, start: number, end: number, onPiece?: TakePiece): number {
    const taken = this.chunks
      ? this.takeChunks(this.chunks, bytes, start, end, onPiece)
      : this.takePlain(bytes, start, end, onPiece);
    this.wireBytes += Math.max(taken, 0);
    this.isMalformed = taken < 0 || this.wireBytes > MAX_FRAMING_BYTES + this.contentBytes * FRAMING_PER_BYTE;
    return this.isMalformed ? end : start + taken;
  }

  private takeChunks(chunks: ChunkScanner, bytes: Buffer, start: number, end: number, onPiece?: TakePiece): number {
    return chunks.parse(bytes, start, end, (piece) => {
      this.contentBytes += piece.length;
      onPiece?.(piece);
    });
  }

  private takePlain(bytes: Buffer, start: number, end: number, onPiece?: TakePiece): number {
    const { declaredBytes } = this;
    const taken =
      declaredBytes === UNDELIMITED ? end - start : Math.min(end - start, declaredBytes - this.contentBytes);
    this.contentBytes += taken;
    onPiece?.(bytes.subarray(start, start + taken));
    return taken;
  }
}
