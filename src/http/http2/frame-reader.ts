import { ConnectionError, ErrorCode, FRAME_HEAD_BYTES, MAX_PAYLOAD_BYTES, PREFACE, read31 } from "./frames.js";

export interface FrameHandler {
  /** The payload is valid during the call only. */
  onFrame(type: number, flags: number, id: number, bytes: Buffer, start: number, end: number): void;
}

/** With its head. */
function frameLength(bytes: Buffer, at: number): number {
  const length = ((bytes[at] as number) << 16) | ((bytes[at + 1] as number) << 8) | (bytes[at + 2] as number);
  if (length > MAX_PAYLOAD_BYTES) throw new ConnectionError(ErrorCode.FrameSize, `sent a frame of ${length} bytes`);
  return FRAME_HEAD_BYTES + length;
}

/** Cuts a client's bytes into frames, however they are split. Only a frame that spans two reads is copied. */
export class FrameReader {
  private prefaceBytes = 0;
  /** Room for the frame that is still coming, or just for its head while its length is unknown. */
  private partial: Buffer | undefined = undefined;
  private filled = 0;

  constructor(private readonly handler: FrameHandler) {}

  /** Throws a ConnectionError, after which it is of no more use. */
  read(bytes: Buffer, start: number, end: number): void {
    let at = start;
    while (this.prefaceBytes < PREFACE.length && at < end) {
      if (bytes[at++] !== PREFACE[this.prefaceBytes++])
        throw new ConnectionError(ErrorCode.Protocol, "did not begin with HTTP/2's preface");
    }
    while (at < end) {
      if (this.partial === undefined) {
        const length = end - at < FRAME_HEAD_BYTES ? FRAME_HEAD_BYTES : frameLength(bytes, at);
        if (at + length <= end) {
          this.emit(bytes, at, at + length);
          at += length;
          continue;
        }
        this.partial = Buffer.allocUnsafe(length);
        this.filled = 0;
      }
      at += this.fill(this.partial, bytes, at, end);
    }
  }

  private fill(partial: Buffer, bytes: Buffer, start: number, end: number): number {
    const taken = bytes.copy(partial, this.filled, start, end);
    this.filled += taken;
    if (this.filled < partial.length) return taken;
    const length = frameLength(partial, 0);
    if (length > partial.length) {
      this.partial = Buffer.allocUnsafe(length);
      this.partial.set(partial);
    } else {
      this.partial = undefined;
      this.emit(partial, 0, length);
    }
    return taken;
  }

  private emit(bytes: Buffer, at: number, end: number): void {
    const id = read31(bytes, at + 5);
    this.handler.onFrame(bytes[at + 3] as number, bytes[at + 4] as number, id, bytes, at + FRAME_HEAD_BYTES, end);
  }
}
