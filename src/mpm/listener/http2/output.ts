/**
 * Writes frames. All connections share one buffer, which is handed to a socket when it is full, when its connection
 * has done what it could, or when another connection needs it. So an idle connection holds none.
 */
import fs from "node:fs";
import {
  CONTINUATION,
  DATA,
  END_HEADERS,
  END_STREAM,
  FRAME_HEAD_BYTES,
  HEADERS,
  MAX_PAYLOAD_BYTES,
  PADDED,
  putFrameHead,
} from "../../../http/http2/frames.js";
import type { Socket } from "../../../transport/transport.js";

/** The most content in one call, and so a stream's turn. */
export const TURN_BYTES = 4 * MAX_PAYLOAD_BYTES;
const FLUSH_BYTES = TURN_BYTES;

const buffer = Buffer.allocUnsafeSlow(FLUSH_BYTES + TURN_BYTES + 4 * FRAME_HEAD_BYTES);
let length = 0;
let owner: Socket | undefined;

function handOver(hasMore: boolean): void {
  const socket = owner;
  const end = length;
  owner = undefined;
  length = 0;
  if (end > 0) socket?.writeCopy(buffer, 0, end, hasMore);
}

export const flush = (): void => handOver(false);

/** Afterwards there is room for a turn's frames. */
function use(socket: Socket): void {
  if (owner === socket && length < FLUSH_BYTES) return;
  // A full buffer is a little more than a full packet, and the rest would otherwise leave alone.
  handOver(owner === socket);
  owner = socket;
}

/** Begins a frame, and returns where its payload goes. */
function open(socket: Socket, type: number, flags: number, id: number, payloadBytes: number): number {
  use(socket);
  putFrameHead(buffer, length, payloadBytes, type, flags, id);
  length += FRAME_HEAD_BYTES + payloadBytes;
  return length - payloadBytes;
}

export function writeFrame(socket: Socket, type: number, flags: number, id: number, payload?: Uint8Array): void {
  const at = open(socket, type, flags, id, payload?.length ?? 0);
  if (payload !== undefined) buffer.set(payload, at);
}

/** For the frames whose payload is numbers of 32 bits. */
export function writeNumbers(socket: Socket, type: number, id: number, ...numbers: number[]): void {
  let at = open(socket, type, 0, id, 4 * numbers.length);
  for (const number of numbers) at = buffer.writeUInt32BE(number, at);
}

export function writeHeaders(socket: Socket, id: number, block: Uint8Array, isLast: boolean): void {
  const flags = isLast ? END_STREAM : 0;
  if (block.length <= MAX_PAYLOAD_BYTES) return writeFrame(socket, HEADERS, flags | END_HEADERS, id, block);
  writeFrame(socket, HEADERS, flags, id, block.subarray(0, MAX_PAYLOAD_BYTES));
  for (let at = MAX_PAYLOAD_BYTES; at < block.length; at += MAX_PAYLOAD_BYTES) {
    const end = at + MAX_PAYLOAD_BYTES;
    writeFrame(socket, CONTINUATION, end >= block.length ? END_HEADERS : 0, id, block.subarray(at, end));
  }
}

/** Adds so many bytes, the count among them, to the frame that was just written (RFC 9113 §6.1). */
export function padLastFrame(payloadBytes: number, moreBytes: number): void {
  const start = length - payloadBytes;
  const head = start - FRAME_HEAD_BYTES;
  buffer.copyWithin(start + 1, start, length);
  buffer[start] = moreBytes - 1;
  buffer.fill(0, length + 1, length + moreBytes);
  buffer.writeUIntBE(payloadBytes + moreBytes, head, 3);
  buffer[head + 4] = (buffer[head + 4] as number) | PADDED;
  length += moreBytes;
}

export function writeBytes(socket: Socket, id: number, bytes: Uint8Array, start: number, end: number, isLast: boolean) {
  for (let at = start; at < end; at += MAX_PAYLOAD_BYTES) {
    const stop = Math.min(end, at + MAX_PAYLOAD_BYTES);
    const payload = stop - at === bytes.length ? bytes : bytes.subarray(at, stop);
    writeFrame(socket, DATA, isLast && stop === end ? END_STREAM : 0, id, payload);
  }
}

/** At most TURN_BYTES. Writes nothing, and returns false, if the file has been truncated. */
export function writeFile(socket: Socket, id: number, fd: number, start: number, end: number, isLast: boolean) {
  use(socket);
  const size = end - start;
  // One read, to where the last frame's payload belongs. The others are then moved down to make room for their heads.
  let from = length + FRAME_HEAD_BYTES * Math.ceil(size / MAX_PAYLOAD_BYTES);
  try {
    if (fs.readSync(fd, buffer, from, size, start) < size) return false;
  } catch {
    return false;
  }
  for (let left = size; left > 0; left -= MAX_PAYLOAD_BYTES, from += MAX_PAYLOAD_BYTES) {
    const payloadBytes = Math.min(left, MAX_PAYLOAD_BYTES);
    putFrameHead(buffer, length, payloadBytes, DATA, isLast && left === payloadBytes ? END_STREAM : 0, id);
    length += FRAME_HEAD_BYTES;
    if (length < from) buffer.copyWithin(length, from, from + payloadBytes);
    length += payloadBytes;
  }
  return true;
}
