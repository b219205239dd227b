/** Frames as text, read and written without any of the server's code. */
import { frame } from "../../http2/frames.js";
import { bytesOf, uint } from "../inputs.js";

export const MAGIC = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
export const [DATA, HEADERS, PRIORITY, RST_STREAM, SETTINGS, , PING, GOAWAY, WINDOW_UPDATE, CONTINUATION] =
  Array(10).keys();
export const PRIORITY_UPDATE = 16;
export const [END_STREAM, END_HEADERS, PADDED, HAS_PRIORITY] = [1, 4, 8, 32];
export const INITIAL_WINDOW_SIZE = 4;

export const settings = (entries) =>
  frame(SETTINGS, 0, 0, entries.map(([id, value]) => uint(id, 2) + uint(value, 4)).join(""));
export const windowUpdate = (id, bytes) => frame(WINDOW_UPDATE, 0, id, uint(bytes, 4));
export const read31 = (text, at = 0) => bytesOf(text.slice(at, at + 4).padEnd(4, "\0")).readUInt32BE() & 0x7fffffff;

/** `padding` is a length, or null for none. */
export function padded(type, flags, id, payload, padding) {
  if (padding === null) return frame(type, flags, id, payload);
  return frame(type, flags | PADDED, id, uint(padding, 1) + payload + "\0".repeat(padding));
}

/** HEADERS, and a CONTINUATION for each further `fragmentBytes` of the block. */
export function headerFrames(id, block, isLast, { padding, hasPriority, fragmentBytes }) {
  const endsAt = (at) => (at + fragmentBytes >= block.length ? END_HEADERS : 0);
  const flags = (isLast ? END_STREAM : 0) | (hasPriority ? HAS_PRIORITY : 0) | endsAt(0);
  let text = padded(HEADERS, flags, id, (hasPriority ? "\0\0\0\0\x0f" : "") + block.slice(0, fragmentBytes), padding);
  for (let at = fragmentBytes; at < block.length; at += fragmentBytes) {
    text += frame(CONTINUATION, endsAt(at), id, block.slice(at, at + fragmentBytes));
  }
  return text;
}

/** The whole frames, and what is left. It stops at a frame that is longer than a peer must take. */
export function readFrames(text) {
  const frames = [];
  let at = 0;
  while (at + 9 <= text.length) {
    const [length, type, flags] = [
      read31(`\0${text.slice(at, at + 3)}`),
      text.charCodeAt(at + 3),
      text.charCodeAt(at + 4),
    ];
    if (length > 16_384) return { frames, rest: text.slice(at), isTooLong: true };
    if (at + 9 + length > text.length) break;
    frames.push({ type, flags, id: read31(text, at + 5), payload: text.slice(at + 9, at + 9 + length) });
    at += 9 + length;
  }
  return { frames, rest: text.slice(at), isTooLong: false };
}
