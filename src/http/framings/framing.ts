import type { ResponseHead } from "../response-head.js";

/** Where a framing puts what it makes and finds. */
export interface FramingSink {
  /** For the upstream. The bytes must not change afterwards. */
  write(bytes: Uint8Array): void;
  /** The same for a byte string. */
  writeText(text: string): void;
  /** A piece of the response's content, valid during the call only. */
  onContent(piece: Buffer): void;
  onInterim(head: ResponseHead): void;
  /** The upstream has answered a CPing. */
  onPong(): void;
  /** For the error log. */
  logError(module: string, text: string): void;
  /** The protocol cannot carry the request, and nothing of it has been written. */
  refuse(module: string, cause: string): void;
}

/** One request and its response in one upstream protocol. Connections, retries and time-outs are not its business. */
export interface Framing {
  /**
   * Writes the request's head. `bodyBytes` is a length or CHUNKED, and undefined for a request without a body. With
   * `asksFirst`, it asks whether to go on, by "Expect: 100-continue" or a CPing.
   */
  begin(bodyBytes: number | undefined, asksFirst: boolean): void;
  /** Whether the upstream may be sent more of the body now. */
  readonly wantsBody: boolean;
  sendBody(piece: Uint8Array): void;
  /** Called once for every request, but never for one whose body was cut short. */
  endBody(): void;

  read(bytes: Buffer, start: number, end: number): void;
  /** The upstream has closed in good order. */
  endInput(): void;
  readonly head: ResponseHead | undefined;
  /** Why the response cannot be completed. */
  readonly fault: string | undefined;
  readonly isComplete: boolean;
  /** Header lines that followed the content. */
  readonly trailers: string | undefined;
  /** Whether the connection could carry another request, once the response is complete. */
  readonly leavesConnectionClean: boolean;
}
