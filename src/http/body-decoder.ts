import { ChunkScanner } from "./chunk-scanner.js";
import { MAX_TAIL_BYTES } from "./llhttp.js";
import { CHUNKED } from "./request-head.js";
import { passableLines } from "./response-head.js";

/** How far chunk sizes, extensions and trailers may outweigh the content that they frame. */
const MAX_FRAMING_BYTES = 1 << 20;
const FRAMING_PER_BYTE = 8;

/** A length for a body whose end the protocol signals by other means. */
export const UNDELIMITED = -2;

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
    if (declaredBytes === CHUNKED) this.chunks = new ChunkScanner(keepsTrailers, allowsBareLf);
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
  decode(bytes: Buffer, start: number, end: number, onPiece?: (piece: Buffer) => void): number {
    const take = (piece: Buffer): void => {
      this.contentBytes += piece.length;
      onPiece?.(piece);
    };
    let taken: number;
    if (this.chunks) taken = this.chunks.parse(bytes, start, end, take);
    else {
      taken =
        this.declaredBytes === UNDELIMITED
          ? end - start
          : Math.min(end - start, this.declaredBytes - this.contentBytes);
      take(bytes.subarray(start, start + taken));
    }
    this.wireBytes += Math.max(taken, 0);
    this.isMalformed = taken < 0 || this.wireBytes > MAX_FRAMING_BYTES + this.contentBytes * FRAMING_PER_BYTE;
    return this.isMalformed ? end : start + taken;
  }
}
