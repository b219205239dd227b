import type { RequestBody } from "../request-body.js";

const NOTHING = Buffer.alloc(0);

/** What a client has sent on a stream. It waits here, within the stream's window, until the request's body takes it. */
export class Upload {
  /** Undefined until there is a body to take the bytes. */
  body: RequestBody | undefined = undefined;
  /** What the client has used of the stream's window. */
  usedBytes = 0;
  waitingBytes = 0;
  hasEnded = false;
  private receivedBytes = 0;
  /** One buffer, so that many small frames cost no more than their content. */
  private waiting = NOTHING;

  /** `declaredBytes` is -1 if the length is not stated. */
  constructor(private readonly declaredBytes: number) {}

  /** False if the content disagrees with Content-Length (RFC 9113 §8.1.1). */
  add(bytes: Buffer, start: number, end: number, isLast: boolean): boolean {
    const { declaredBytes, waitingBytes } = this;
    this.receivedBytes += end - start;
    if (declaredBytes >= 0 && (isLast ? this.receivedBytes !== declaredBytes : this.receivedBytes > declaredBytes))
      return false;
    this.hasEnded = isLast;
    if (waitingBytes + end - start > this.waiting.length) {
      const larger = Buffer.allocUnsafe(2 * waitingBytes + end - start);
      this.waiting.copy(larger, 0, 0, waitingBytes);
      this.waiting = larger;
    }
    this.waitingBytes += bytes.copy(this.waiting, waitingBytes, start, end);
    return true;
  }

  /** The client has left. Returns whether the body had come whole, in which case it now has all of it. */
  keepRest(): boolean {
    return this.hasEnded && (this.body?.keepRest(this.waiting.subarray(0, this.waitingBytes), true) ?? true);
  }

  /** Gives the body what it wants. Returns how many bytes that was. */
  deliver(): number {
    const { body, waiting, waitingBytes, hasEnded } = this;
    // Until the stream ends, more may follow than was declared, and a malformed request must never look whole.
    if (!body?.wantsBytes || (!hasEnded && this.receivedBytes === this.declaredBytes)) return 0;
    this.waiting = NOTHING;
    this.waitingBytes = 0;
    if (waitingBytes > 0) body.take(waiting, 0, waitingBytes);
    if (hasEnded && body.wantsBytes) body.endInput();
    return waitingBytes;
  }
}
