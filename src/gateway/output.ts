/** What a script writes, read under a timeout. */
import { joinBytes } from "../http/bytes.js";
import { type Body, FLUSH, type Segment } from "../request/body.js";

/** A fault of a program. */
export class GatewayFault extends Error {
  constructor(
    readonly kind: "timeout" | "garbled",
    cause: string,
  ) {
    super(cause);
  }
}

/** A response that ends within these bounds is sent in one piece, with its length. */
const SMALL_BYTES = 64 * 1024;
const SMALL_WAIT_MS = 5;

export class GatewayOutput {
  private pending: Promise<Uint8Array | undefined> | undefined;
  private timer: NodeJS.Timeout | undefined;
  private failure: unknown;
  private isStarved = false;
  private interrupt: ((error: unknown) => void) | undefined;

  /** `source` must throw, not end, if the output was cut short. `abort` ends the script. */
  constructor(
    private readonly source: AsyncIterator<Uint8Array, void>,
    private readonly timeoutMs: number,
    private readonly abort: () => void,
  ) {}

  /** Undefined at the end. */
  read(): Promise<Uint8Array | undefined> {
    const next = this.pending ?? this.pull();
    this.pending = undefined;
    return next;
  }

  unread(piece: Uint8Array): void {
    if (piece.length > 0) this.pending = Promise.resolve(piece);
  }

  /** A script that has been given all the input that there is so far is not to blame for its silence. */
  setStarved(isStarved: boolean): void {
    this.isStarved = isStarved;
    this.timer?.refresh();
  }

  /** Ends the script, and makes reading throw. */
  fail(error: unknown): void {
    this.failure ??= error;
    this.interrupt?.(this.failure);
    this.abort();
  }

  async discard(): Promise<void> {
    while (await this.read());
  }

  /** The rest of the output. `size` is the length that the script declared, if it is to be believed. */
  async toBody(size?: number): Promise<Body> {
    const start: Uint8Array[] = [];
    const deadline = performance.now() + SMALL_WAIT_MS;
    for (let total = 0; total < SMALL_BYTES && (await this.arrivesWithin(deadline - performance.now())); ) {
      const piece = await this.read();
      if (!piece && total === (size ?? total)) return { kind: "bytes", bytes: joinBytes(start) };
      if (!piece) break;
      start.push(piece);
      total += piece.length;
    }
    return { kind: "stream", segments: this.segments(start, size), ...(size === undefined ? {} : { size }) };
  }

  private async *segments(start: readonly Uint8Array[], size: number | undefined): AsyncGenerator<Segment> {
    let total = 0;
    for (let index = 0; ; index++) {
      if (index >= start.length && !(await this.arrivesWithin(0))) yield FLUSH;
      const piece = start[index] ?? (await this.read());
      total += piece?.length ?? 0;
      if (size !== undefined && (piece ? total > size : total < size))
        throw new GatewayFault("garbled", `the script's output is not the ${size} bytes that it declared`);
      if (!piece) return;
      yield piece;
    }
  }

  private arrivesWithin(waitMs: number): Promise<boolean> {
    const next = this.pending ?? this.pull();
    this.pending = next;
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, Math.max(waitMs, 1), false);
      const arrive = (): void => {
        clearTimeout(timer);
        resolve(true);
      };
      next.then(arrive, arrive);
    });
  }

  private async pull(): Promise<Uint8Array | undefined> {
    if (this.failure) throw this.failure;
    const giveUp = (): void => {
      if (!this.isStarved) this.fail(new GatewayFault("timeout", `no output for ${this.timeoutMs} ms`));
    };
    this.timer = setTimeout(giveUp, this.timeoutMs);
    try {
      const result = await new Promise<IteratorResult<Uint8Array, void>>((resolve, reject) => {
        this.interrupt = reject;
        this.source.next().then(resolve, reject);
      });
      return result.done ? undefined : result.value;
    } finally {
      clearTimeout(this.timer);
      this.timer = undefined;
    }
  }
}
