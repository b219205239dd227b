import { Refusal, type Request } from "../../api/index.js";

/** httpd's measure: a body that ends within it is sent with a Content-Length. */
const PREFETCH_BYTES = 16 * 1024;
/** A body up to this size is kept, in case its connection proves stale. */
const KEPT_BYTES = 64 * 1024;
/** For proxy-sendcl, which has to hold the whole body. */
const MAX_HELD_BYTES = 16 << 20;

/** A request's body on its way to an upstream. Nothing is read until there is a connection. */
export class Upload {
  hasBegun = false;
  /** Why the client's body could not be read. */
  fault: unknown;
  private bytes = 0;
  private isComplete = false;
  private kept: Uint8Array[] | undefined = [];
  private readonly source: AsyncIterator<Uint8Array, void>;

  private constructor(
    private readonly request: Request,
    public length: number | undefined,
  ) {
    this.source = request.readBody()[Symbol.asyncIterator]();
  }

  static of(request: Request): Upload | undefined {
    // Neither a subrequest nor an error's page has a claim to the body.
    if (request.main || (request.previous && request.status !== 200)) return undefined;
    if (request.headersIn.get("Transfer-Encoding") !== undefined) return new Upload(request, undefined);
    const length = Number(request.headersIn.get("Content-Length"));
    return length > 0 ? new Upload(request, length) : undefined;
  }

  get canRestart(): boolean {
    return !this.hasBegun || (this.isComplete && this.kept !== undefined);
  }

  /** Tries to learn the length of a chunked body, since many applications cannot read one without it. */
  async measure(): Promise<void> {
    const { env } = this.request;
    const needsLength = env.has("proxy-sendcl") || env.has("force-proxy-request-1.0");
    if (!needsLength && (env.has("proxy-sendchunked") || env.has("proxy-sendchunks"))) return;
    while (!this.isComplete && this.bytes <= (needsLength ? MAX_HELD_BYTES : PREFETCH_BYTES)) await this.read();
    if (this.isComplete) this.length = this.bytes;
    else if (needsLength) {
      this.request.log("error", "proxy_http", `proxy-sendcl holds a chunked body of at most ${MAX_HELD_BYTES} bytes`);
      throw new Refusal(413);
    }
  }

  async *pieces(): AsyncGenerator<Uint8Array, void> {
    yield* this.kept ?? [];
    while (!this.isComplete) {
      if (this.bytes > KEPT_BYTES) this.kept = undefined;
      const piece = await this.read();
      if (piece) yield piece;
    }
  }

  private async read(): Promise<Uint8Array | undefined> {
    this.hasBegun = true;
    try {
      const { value } = await this.source.next();
      if (value) this.kept?.push(value);
      this.bytes += value?.length ?? 0;
      this.isComplete = !value || this.bytes === this.length;
      return value ?? undefined;
    } catch (error) {
      this.fault = error;
      throw error;
    }
  }
}
