/** The FastCGI Specification 1.0, §3 and §8. */
import { textIn, toBuffer } from "../bytes.js";
import type { Framing, FramingSink } from "./framing.js";
import { type Pairs, ScriptFraming, type ScriptOptions } from "./script.js";

const Type = { BEGIN: 1, END: 3, PARAMS: 4, STDIN: 5, STDOUT: 6, STDERR: 7 } as const;
const VERSION = 1;
const REQUEST_ID = 1;
const Role = { RESPONDER: 1, AUTHORIZER: 2 } as const;
const HEADER_BYTES = 8;
const MAX_CONTENT_BYTES = 0xffff;
const PROTOCOL_STATUS_AT = 4;
/** PHP-FPM joins all of a request's messages in one line. */
const BETWEEN_MESSAGES = /[\r\n]|(?:; )?PHP message: /;

const headerOf = (type: number, length: number): string =>
  String.fromCharCode(VERSION, type, 0, REQUEST_ID, length >> 8, length & 0xff, 0, 0);

const END_OF_STDIN = toBuffer(headerOf(Type.STDIN, 0));

const lengthOf = ({ length }: string): string =>
  length < 128
    ? String.fromCharCode(length)
    : String.fromCharCode(0x80 | (length >> 24), (length >> 16) & 0xff, (length >> 8) & 0xff, length & 0xff);

const pairOf = (name: string, value: string): string => lengthOf(name) + lengthOf(value) + name + value;

function parameterRecords(pairs: string): string {
  if (pairs.length <= MAX_CONTENT_BYTES) return pairs && headerOf(Type.PARAMS, pairs.length) + pairs;
  return parameterRecords(pairs.slice(0, MAX_CONTENT_BYTES)) + parameterRecords(pairs.slice(MAX_CONTENT_BYTES));
}

/** Undefined if they would not fit one record. The result is one flat string, and so is quick to copy. */
export function encodeAhead(variables: Pairs): string | undefined {
  const pairs = variables.map(([name, value]) => pairOf(name, value)).join("");
  return pairs.length <= MAX_CONTENT_BYTES / 2 ? pairs : undefined;
}

export interface FastCgiOptions extends ScriptOptions {
  readonly isAuthorizer?: boolean;
  /** What the application's errors are logged under, if not proxy_fcgi. */
  readonly module?: string;
}

export class FastCgiFraming extends ScriptFraming implements Framing {
  /** Of the record that is being read: its header so far, and the content and padding still to come. */
  private readonly header = [0, 0, 0, 0, 0, 0, 0, 0];
  private headerBytes = 0;
  private contentLeft = 0;
  private paddingLeft = 0;
  /** The content of a record that is not output. */
  private text = "";

  /** `encoded` holds further variables, from `encodeAhead`. */
  constructor(
    sink: FramingSink,
    variables: Pairs,
    private readonly options: FastCgiOptions,
    private readonly keepsConnection: boolean,
    private readonly encoded = "",
  ) {
    super(sink, variables, options);
  }

  begin(bodyBytes: number | undefined): void {
    const role = this.options.isAuthorizer ? Role.AUTHORIZER : Role.RESPONDER;
    let text = headerOf(Type.BEGIN, 8) + String.fromCharCode(0, role, Number(this.keepsConnection), 0, 0, 0, 0, 0);
    let pairs = (bodyBytes === undefined ? "" : pairOf("CONTENT_LENGTH", String(bodyBytes))) + this.encoded;
    for (const [name, value] of this.variables) {
      const pair = pairOf(name, value);
      // PHP reads each record by itself, so a pair is split only if it is too long for one.
      if (pairs.length + pair.length > MAX_CONTENT_BYTES) {
        text += parameterRecords(pairs);
        pairs = "";
      }
      pairs += pair;
    }
    this.sink.writeText(text + parameterRecords(pairs) + headerOf(Type.PARAMS, 0));
  }

  sendBody(piece: Uint8Array): void {
    for (let at = 0; at < piece.length; at += MAX_CONTENT_BYTES) {
      const content = piece.subarray(at, at + MAX_CONTENT_BYTES);
      this.sink.writeText(headerOf(Type.STDIN, content.length));
      this.sink.write(content);
    }
  }

  endBody(): void {
    if (!this.options.isAuthorizer) this.sink.write(END_OF_STDIN);
  }

  read(bytes: Buffer, start: number, end: number): void {
    this.isHeadNew = this.head === undefined;
    let at = start;
    while (at < end && this.fault === undefined && !this.isComplete) {
      if (this.headerBytes < HEADER_BYTES) this.readHeaderByte(bytes[at++] as number);
      else at = this.readContent(bytes, at, end);
      if (this.headerBytes === HEADER_BYTES && this.contentLeft + this.paddingLeft === 0) this.endRecord();
    }
    this.leavesConnectionClean = at === end;
  }

  endInput(): void {
    this.fault = "the connection ended before the response did";
  }

  private readHeaderByte(byte: number): void {
    this.header[this.headerBytes++] = byte;
    if (this.headerBytes < HEADER_BYTES) return;
    const [version, , idHigh, idLow, lengthHigh = 0, lengthLow = 0, padding = 0] = this.header;
    if (version !== VERSION || idHigh !== 0 || idLow !== REQUEST_ID) this.fault = "the response is not FastCGI";
    this.contentLeft = (lengthHigh << 8) | lengthLow;
    this.paddingLeft = padding;
  }

  private readContent(bytes: Buffer, start: number, end: number): number {
    const stop = Math.min(end, start + this.contentLeft);
    if (this.header[1] === Type.STDOUT) this.readOutput(bytes, start, stop);
    else this.text += textIn(bytes, start, stop);
    this.contentLeft -= stop - start;
    const padding = Math.min(end - stop, this.paddingLeft);
    this.paddingLeft -= padding;
    return stop + padding;
  }

  private logErrors(text: string): void {
    const { module } = this.options;
    if (module === undefined) this.sink.logError("proxy_fcgi", `AH01071: Got error '${text}'`);
    else for (const line of text.split(BETWEEN_MESSAGES).filter(Boolean)) this.sink.logError(module, line);
  }

  private endRecord(): void {
    const { text } = this;
    const type = this.header[1];
    this.headerBytes = 0;
    this.text = "";
    if (type === Type.STDERR && text !== "") this.logErrors(text);
    if (type !== Type.END) return;
    if (text.charCodeAt(PROTOCOL_STATUS_AT)) this.fault = "the application rejected the request";
    this.endOutput();
  }
}
