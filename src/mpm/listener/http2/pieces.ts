/** Cuts a plan's content into what an HTTP/2 stream writes at a time. */
import fs from "node:fs";
import type { Content } from "../../../cache/content.js";
import type { Part } from "../../../cache/response.js";
import { countPiece } from "../../../system/garbage.js";

/** A stream holds one piece at a time, so this times the streams of a connection is what a slow client can pin. */
export const PIECE_BYTES = 64 * 1024;

function readPiece(fd: number, start: number, length: number): Uint8Array | undefined {
  const piece = Buffer.allocUnsafeSlow(length);
  try {
    if (fs.readSync(fd, piece, 0, length, start) < length) return undefined;
  } catch {
    return undefined;
  }
  countPiece(piece);
  return piece;
}

/** Ends early if the file has been truncated. */
export function* piecesOf(parts: readonly Part[], content: Content | undefined): Generator<Uint8Array, void> {
  for (const part of parts) {
    const [source, start, end] = part instanceof Uint8Array ? [part, 0, part.length] : [content, part.start, part.end];
    for (let at = start; source && at < end; at += PIECE_BYTES) {
      const length = Math.min(PIECE_BYTES, end - at);
      const piece = source instanceof Uint8Array ? source.subarray(at, at + length) : readPiece(source.fd, at, length);
      if (!piece) return;
      yield piece;
    }
  }
}
