/** Puts a response on an HTTP/1 connection. */
import type { Part, Response } from "../../cache/response.js";
import type { ServerPolicy } from "../../config/policy.js";
import { toBuffer } from "../../http/bytes.js";
import type { Socket } from "../../transport/transport.js";
import type { Transaction } from "./transaction.js";

export const CONTINUE = toBuffer("HTTP/1.1 100 Continue\r\n\r\n");
const CRLF = toBuffer("\r\n");
const CHUNKED = toBuffer("Transfer-Encoding: chunked\r\n");
const UPGRADE = toBuffer("Connection: Upgrade\r\n\r\n");
const CLOSE = toBuffer("Connection: close\r\n\r\n");

export const lastChunk = (trailers = ""): Buffer => toBuffer(`0\r\n${trailers}\r\n`);

/** A greater count of remaining requests is left unsaid. */
const MAX_ANNOUNCED = 1000;
const keepAliveEndings = new Map<number, Buffer>();

/** The end of the head, for a client that asked to keep the connection. */
function keepAliveEnding({ keepAliveTimeoutMs, maxKeepAliveRequests }: ServerPolicy, earlierRequests: number): Buffer {
  const seconds = Math.floor(keepAliveTimeoutMs / 1000);
  const left = maxKeepAliveRequests - earlierRequests;
  const announced = left > 0 && left < MAX_ANNOUNCED ? left : 0;
  const key = seconds * MAX_ANNOUNCED + announced;
  let ending = keepAliveEndings.get(key);
  if (ending === undefined) {
    const text = `Keep-Alive: timeout=${seconds}${announced ? `, max=${announced}` : ""}\r\nConnection: Keep-Alive\r\n\r\n`;
    ending = Buffer.allocUnsafeSlow(text.length).fill(text);
    keepAliveEndings.set(key, ending);
  }
  return ending;
}

export function writeHead(
  socket: Socket,
  transaction: Transaction,
  response: Response,
  closes: boolean,
  isChunked: boolean,
): void {
  if (closes && transaction.head.isHttp09) return;
  const start = response.isKept ? response.headBytes() : response.headText();
  let ending = closes ? (response.status === 101 ? UPGRADE : CLOSE) : CRLF;
  if (!closes && transaction.head.asksToKeepAlive)
    ending = keepAliveEnding(transaction.server, transaction.earlierRequests);
  if (typeof start === "string") socket.writeText(start);
  else socket.write(start);
  if (isChunked) socket.write(CHUNKED);
  socket.write(ending);
  transaction.bytesOut += start.length + ending.length + (isChunked ? CHUNKED.length : 0);
}

/** A reply's content is only lent to its transaction, which may end before the socket has sent it. */
function writeBytes(socket: Socket, { fetch }: Transaction, bytes: Uint8Array): void {
  if (fetch?.content.hasLent) socket.writeCopy(bytes, 0, bytes.length);
  else socket.write(bytes);
}

function writePart(socket: Socket, transaction: Transaction, part: Part): void {
  const { content } = transaction;
  if (part instanceof Uint8Array) writeBytes(socket, transaction, part);
  else if (content instanceof Uint8Array) writeBytes(socket, transaction, content.subarray(part.start, part.end));
  else if (content) socket.writeFile(content, part.start, part.end);
}

export function writeParts(socket: Socket, transaction: Transaction, response: Response): void {
  if (response.bytes !== undefined) writeBytes(socket, transaction, response.bytes);
  else for (const part of response.parts) writePart(socket, transaction, part);
  transaction.bodyBytesOut = response.size ?? 0;
  transaction.bytesOut += transaction.bodyBytesOut;
}

export function writePiece(socket: Socket, transaction: Transaction, piece: Uint8Array, isChunked: boolean): void {
  const opening = isChunked ? `${piece.length.toString(16)}\r\n` : "";
  if (isChunked) socket.writeText(opening);
  socket.write(piece);
  if (isChunked) socket.write(CRLF);
  transaction.bytesOut += opening.length + piece.length + (isChunked ? CRLF.length : 0);
  transaction.bodyBytesOut += piece.length;
}
