import type { ServerHttp2Stream } from "node:http2";
import type { ReadyPlan } from "../../../cache/ready-plan.js";
import type { Response } from "../../../cache/response.js";
import type { ServerPolicy } from "../../../config/policy.js";
import { UNDELIMITED } from "../../../http/body-decoder.js";
import { CHUNKED, type RequestHead } from "../../../http/request-head.js";
import type { Peer } from "../../../plan/inputs.js";
import type { Activity } from "../../../plan/scoreboard.js";
import { clock } from "../../../system/clock.js";
import type { Piece } from "../../workers/messages.js";
import { Patience } from "../patience.js";
import { RequestBody } from "../request-body.js";
import type { Services } from "../services.js";
import { type Carrier, Transaction } from "../transaction.js";
import { headersOf, RESET_CONTENT, toHeaders } from "./headers.js";
import { PIECE_BYTES, piecesOf } from "./pieces.js";

const NO_CONTENT = { endStream: true };

/** One HTTP/2 stream. The next piece of a body is fetched only when flow control has let the last one out. */
export class Http2Stream implements Carrier {
  position = -1;
  readonly transaction: Transaction;
  private body: RequestBody | undefined;
  private pieces: Generator<Uint8Array, void> | undefined;
  /** What the last write has not got rid of. */
  private unsentBytes = 0;
  /** Set while output, if only a head or the stream's end, waits for the client. */
  private waitingSinceMs: number | undefined;
  private isWhole = false;

  constructor(
    readonly services: Services,
    readonly server: ServerPolicy,
    private readonly stream: ServerHttp2Stream,
    head: RequestHead,
    peer: Peer,
    earlierRequests: number,
  ) {
    this.transaction = new Transaction(this, head, peer, earlierRequests);
    if (head.bodyBytes !== 0 && head.fault === 0)
      this.expectBody(head.bodyBytes === CHUNKED ? UNDELIMITED : head.bodyBytes);
  }

  get activity(): Activity {
    return this.transaction.response ? "writing" : this.body?.wantsBytes ? "reading" : "phases";
  }

  get isBroken(): boolean {
    return !this.isWhole || this.stream.aborted || Boolean(this.stream.rstCode);
  }

  onPlan(transaction: Transaction): void {
    const { body } = this;
    const ready = transaction.ready as ReadyPlan;
    if (!body || body.isComplete || ready.closes || transaction.stream) return this.respond(ready);
    body.discard(ready.plan.maxBodyBytes, () => {
      if (transaction.isAbandoned) return;
      if (body.fault === 0) return this.respond(ready);
      this.body = undefined;
      transaction.refuse(body.fault);
    });
    this.inviteBody();
  }

  readBody(): Promise<Piece> {
    const piece = this.body?.read() ?? Promise.resolve(undefined);
    this.inviteBody();
    return piece;
  }

  /** `movedMs` is when the connection last got output away. */
  tick(movedMs: number): void {
    const { waitingSinceMs = clock.steadyMs, transaction } = this;
    // On a slow link a file may be long in getting its turn. What holds a worker is not given that benefit.
    const sinceMs = transaction.stream ? waitingSinceMs : Math.max(waitingSinceMs, movedMs);
    if (clock.steadyMs - sinceMs > transaction.server.timeoutMs) this.breakOff("the client is not reading");
    else this.body?.tick();
  }

  onClose(): void {
    const { transaction, body, isBroken } = this;
    if (isBroken) transaction.connectionStatus = "X";
    transaction.bytesIn += body?.wireBytes ?? 0;
    transaction.finish(isBroken ? this.unsentBytes : 0);
    body?.fail(400);
  }

  private expectBody(declaredBytes: number): void {
    const { stream, server } = this;
    const body = new RequestBody(declaredBytes, new Patience(server.bodyTimeout, server.timeoutMs));
    this.body = body;
    // An empty body may have ended while the stream waited for its turn.
    if (stream.readableEnded) return body.endInput();
    stream.pause();
    stream.on("data", (bytes: Buffer) => {
      if (stream.writableFinished) return;
      clock.advance();
      body.take(bytes, 0, bytes.length);
      if (!body.wantsBytes) stream.pause();
    });
    // A stream that is reset ends too, even with NO_ERROR, and must not pass for a whole body.
    stream.on("end", () => (stream.closed || stream.destroyed ? body.fail(400) : body.endInput()));
    // Node keeps a stream for as long as any of its input is unread.
    stream.on("aborted", () => process.nextTick(() => stream.destroy()));
    stream.on("finish", () => {
      stream.resume();
      // RFC 9113 §8.1: this tells the client to stop sending, and leaves the response good.
      if (!body.isComplete) setImmediate(() => stream.close());
    });
  }

  private inviteBody(): void {
    const { stream } = this;
    const { head } = this.transaction;
    if (!this.body?.wantsBytes || stream.closed || stream.destroyed) return;
    if (head.expectsContinue && !stream.headersSent) stream.additionalHeaders({ ":status": 100 });
    head.expectsContinue = false;
    stream.resume();
  }

  private respond(ready: ReadyPlan): void {
    const { transaction, stream } = this;
    if (stream.closed || stream.destroyed) return;
    const response = transaction.chooseResponse(ready);
    if (!response) return;
    const hasContent = transaction.head.method !== "HEAD" && response.size !== 0 && response.status !== RESET_CONTENT;
    if (!this.sendHead(response, ready.plan.earlyHints, hasContent)) return;
    transaction.bytesOut += response.fields.length;
    if (hasContent) return this.sendContent(response);
    this.isWhole = true;
    this.waitingSinceMs = clock.steadyMs;
  }

  /** False if Node will not send it, as with a final status outside 200 to 599. */
  private sendHead(response: Response, earlyHints: string | undefined, hasContent: boolean): boolean {
    const { stream } = this;
    try {
      if (earlyHints !== undefined) stream.additionalHeaders(toHeaders(103, earlyHints));
      stream.respond(headersOf(response), hasContent ? undefined : NO_CONTENT);
      return true;
    } catch (error) {
      const cause = `a response with status ${response.status} cannot be sent in HTTP/2: ${(error as Error).message}`;
      this.services.logs.sayRarely("error", cause);
      this.breakOff(cause);
      return false;
    }
  }

  private sendContent(response: Response): void {
    const { content, stream: source } = this.transaction;
    if (response.bytes && response.bytes.length <= PIECE_BYTES) return this.onPiece(response.bytes);
    if (source) source.onPiece = (piece) => this.onPiece(piece);
    else this.pieces = piecesOf(response.parts, content);
    this.fetch();
  }

  private fetch(): void {
    if (this.transaction.isAbandoned) return;
    if (this.pieces) this.onPiece(this.pieces.next().value ?? undefined);
    else this.transaction.stream?.pull();
  }

  private onPiece(piece: Piece): void {
    const { transaction, stream } = this;
    if (stream.closed || stream.destroyed) return;
    const room = (transaction.response?.size ?? Number.POSITIVE_INFINITY) - transaction.bodyBytesOut;
    this.isWhole =
      piece === undefined ? room === Number.POSITIVE_INFINITY : piece instanceof Uint8Array && piece.length === room;
    this.waitingSinceMs = clock.steadyMs;
    if (piece === undefined && this.isWhole) return void stream.end();
    if (!(piece instanceof Uint8Array) || piece.length > room) return this.breakOff("the content was cut short");
    transaction.bodyBytesOut += piece.length;
    transaction.bytesOut += piece.length;
    this.unsentBytes = piece.length;
    if (this.isWhole) return void stream.end(piece);
    stream.write(piece, (error) => {
      if (error) return;
      this.unsentBytes = 0;
      this.waitingSinceMs = undefined;
      this.fetch();
    });
  }

  /** Resets the stream. Its `close` method would first end it, as if the content were complete. */
  private breakOff(cause: string): void {
    this.isWhole = false;
    this.stream.destroy(new Error(cause));
  }
}
