/** FastCGI's wire format: the FastCGI Specification 1.0, §3 and §8. */
import type { Socket } from "node:net";
import { GatewayFault, type Pieces, readSocket, type Variables } from "../../api/index.js";
import { toBuffer } from "../../http/bytes.js";

const Type = { BEGIN: 1, END: 3, PARAMS: 4, STDIN: 5, STDOUT: 6, STDERR: 7 } as const;
const VERSION = 1;
const REQUEST_ID = 1;
const RESPONDER = 1;
const HEADER_BYTES = 8;
const MAX_CONTENT_BYTES = 0xffff;

function record(type: number, content: Uint8Array = new Uint8Array(0)): Buffer {
  const { length } = content;
  return Buffer.concat([Uint8Array.of(VERSION, type, 0, REQUEST_ID, length >> 8, length & 0xff, 0, 0), content]);
}

function* records(type: number, content: Uint8Array): Generator<Buffer> {
  for (let at = 0; at < content.length; at += MAX_CONTENT_BYTES)
    yield record(type, content.subarray(at, at + MAX_CONTENT_BYTES));
}

const lengthOf = ({ length }: string): string =>
  length < 128
    ? String.fromCharCode(length)
    : String.fromCharCode(0x80 | (length >> 24), (length >> 16) & 0xff, (length >> 8) & 0xff, length & 0xff);

/** PHP reads each record by itself, so a pair is split only if it is too long for one. */
function* parameterRecords(variables: Variables): Generator<Buffer> {
  let pairs = "";
  for (const [name, value] of variables) {
    const pair = lengthOf(name) + lengthOf(value) + name + value;
    if (pairs.length + pair.length > MAX_CONTENT_BYTES) {
      yield* records(Type.PARAMS, toBuffer(pairs));
      pairs = "";
    }
    pairs += pair;
  }
  yield* records(Type.PARAMS, toBuffer(pairs));
  yield record(Type.PARAMS);
}

export async function* encodeRequest(variables: Variables, input: Pieces, keeps: boolean): AsyncGenerator<Buffer> {
  const begin = record(Type.BEGIN, Uint8Array.of(0, RESPONDER, Number(keeps), 0, 0, 0, 0, 0));
  yield Buffer.concat([begin, ...parameterRecords(variables)]);
  for await (const piece of input) yield* records(Type.STDIN, piece);
  yield record(Type.STDIN);
}

export interface Listener {
  onError(text: string): void;
  /** `isClean` if nothing followed the last record. */
  onEnd(isClean: boolean): void;
}

/** Yields the application's standard output. */
export async function* decodeResponse(socket: Socket, listener: Listener): AsyncGenerator<Uint8Array, void> {
  let held: Buffer = Buffer.alloc(0);
  const take = async (count: number): Promise<Buffer> => {
    while (held.length < count) {
      const piece = await readSocket(socket);
      if (!piece) throw new GatewayFault("garbled", "the connection ended before the response did");
      held = held.length === 0 ? piece : Buffer.concat([held, piece]);
    }
    const taken = held.subarray(0, count);
    held = held.subarray(count);
    return taken;
  };
  for (;;) {
    const header = await take(HEADER_BYTES);
    if (header[0] !== VERSION || header.readUInt16BE(2) !== REQUEST_ID)
      throw new GatewayFault("garbled", "the response is not FastCGI");
    const [type, length] = [header[1], header.readUInt16BE(4)];
    const content = (await take(length + header.readUInt8(6))).subarray(0, length);
    if (type === Type.END && content[4]) throw new GatewayFault("garbled", "the application rejected the request");
    if (type === Type.END) return listener.onEnd(held.length === 0);
    if (type === Type.STDOUT && length > 0) yield content;
    if (type === Type.STDERR && length > 0) listener.onError(content.toString("latin1"));
  }
}
