import { BodyDecoder, UNDELIMITED } from "../../http/body-decoder.js";
import { joinBytes } from "../../http/bytes.js";
import type { Piece } from "../workers/messages.js";
import type { Patience } from "./patience.js";

/** A request's body. It is read only while a worker or an upstream asks for it, or while it is being discarded. */
export class RequestBody {
  /** The status that ended it early, or 0. */
  fault = 0;
  private readonly decoder: BodyDecoder;
  private reader: ((piece: Piece) => void) | undefined = undefined;
  private rest: Uint8Array | undefined = undefined;
  private discarding: { readonly maxBytes: number; readonly onDone: () => void } | undefined = undefined;

  constructor(
    declaredBytes: number,
    private readonly patience: Patience,
    allowsBareLf = false,
  ) {
    this.decoder = new BodyDecoder(declaredBytes, true, allowsBareLf);
  }

  get isComplete(): boolean {
    return this.decoder.isComplete && this.fault === 0;
  }

  get wantsBytes(): boolean {
    return this.reader !== undefined || this.discarding !== undefined;
  }

  get wireBytes(): number {
    return this.decoder.wireBytes;
  }

  get trailers(): string | undefined {
    return this.decoder.trailers;
  }

  /** `take` is called once, perhaps at once. */
  pull(take: (piece: Piece) => void): void {
    const { rest } = this;
    this.rest = undefined;
    if (this.fault !== 0 || this.isComplete) return take(this.fault || rest);
    this.patience.wait();
    this.reader = take;
  }

  /** The client has left, and these bytes were still unread. Returns whether the body is whole with them. */
  keepRest(unread: Buffer | undefined, hasEnded: boolean): boolean {
    const { decoder } = this;
    const pieces: Uint8Array[] = [];
    if (unread && !decoder.isComplete)
      decoder.decode(unread, 0, unread.length, (piece) => pieces.push(Buffer.from(piece)));
    decoder.hasEnded ||= hasEnded;
    if (pieces.some(({ length }) => length > 0)) this.rest = joinBytes(pieces);
    return this.isComplete && !decoder.isMalformed;
  }

  /** `onDone` runs once the body is complete or has a fault. */
  discard(maxBytes: number, onDone: () => void): void {
    this.finish(400);
    this.discarding = { maxBytes, onDone };
    this.patience.wait();
    if (this.fault !== 0 || this.decoder.declaredBytes > maxBytes) this.fail(this.fault || 413);
  }

  /** Returns where the body's bytes stopped. */
  take(bytes: Buffer, start: number, end: number): number {
    const { decoder, reader, discarding } = this;
    const pieces: Uint8Array[] = [];
    const stop = decoder.decode(bytes, start, end, reader && ((piece) => pieces.push(piece)));
    this.patience.receive(stop - start);
    // Content is counted only up to a malformed part, so an excess came first, however the bytes were split.
    if (discarding && decoder.contentBytes > discarding.maxBytes) this.fail(413);
    else if (decoder.isMalformed) this.fail(400);
    else if (pieces.length > 0) this.finish(Buffer.concat(pieces));
    else if (decoder.isComplete) this.finish(undefined);
    else this.patience.wait();
    return stop;
  }

  /** No more will come. That completes a body only if it has no framing of its own. */
  endInput(): void {
    if (this.decoder.declaredBytes !== UNDELIMITED && !this.decoder.isComplete) return this.fail(400);
    this.decoder.hasEnded = true;
    this.finish(undefined);
  }

  tick(): void {
    if (this.wantsBytes && this.patience.isExhausted) this.fail(408);
  }

  fail(status: number): void {
    this.fault = status;
    this.finish(status);
  }

  private finish(piece: Piece): void {
    const { reader, discarding } = this;
    this.reader = undefined;
    this.discarding = undefined;
    reader?.(piece);
    discarding?.onDone();
  }
}
