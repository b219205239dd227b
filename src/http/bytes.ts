/**
 * Requests, configuration and file names are bytes, as they are in httpd. They are held in "byte strings", one
 * character per byte. JavaScript's own trim and case conversions would damage UTF-8 in those; these do not.
 */
const NOT_ASCII = /[^\x00-\x7f]/;

export const isAscii = (text: string): boolean => !NOT_ASCII.test(text);

/** Ordinary text, such as a command-line argument, as the byte string of its UTF-8. */
export const fromText = (text: string): string => (isAscii(text) ? text : Buffer.from(text).toString("latin1"));

export const toText = (bytes: string): string => (isAscii(bytes) ? bytes : toBuffer(bytes).toString());

export const toBuffer = (bytes: string): Buffer => Buffer.from(bytes, "latin1");

/** What `toString` and `write` come to after their checks. Node does not document them. */
interface Latin1Buffer extends Buffer {
  latin1Slice(start: number, end: number): string;
  latin1Write(text: string, at: number, length: number): number;
}

export const textIn = (bytes: Buffer, start: number, end: number): string =>
  (bytes as Latin1Buffer).latin1Slice(start, end);

/** The text must fit. */
export const putText = (bytes: Buffer, text: string, at: number): number =>
  (bytes as Latin1Buffer).latin1Write(text, at, text.length);

/** A byte string as an argument for node:fs. */
export const toPath = (bytes: string): string | Buffer => (isAscii(bytes) ? bytes : toBuffer(bytes));

export const asBuffer = (view: Uint8Array): Buffer => Buffer.from(view.buffer, view.byteOffset, view.byteLength);

/** Text that is in lower case already is returned itself, with the hash that V8 has worked out for it. */
export function lowerCase(bytes: string): string {
  let hasUpper = false;
  for (let at = 0; at < bytes.length; at++) {
    const code = bytes.charCodeAt(at);
    if (code > 127) return bytes.replace(/[A-Z]+/g, (run) => run.toLowerCase());
    hasUpper ||= code >= 65 && code <= 90;
  }
  return hasUpper ? bytes.toLowerCase() : bytes;
}

export const upperCase = (bytes: string): string =>
  isAscii(bytes) ? bytes.toUpperCase() : bytes.replace(/[a-z]+/g, (run) => run.toUpperCase());

export const isSpace = (code: number): boolean => code === 32 || (code >= 9 && code <= 13);

export function trimmedSlice(bytes: string, from: number, to: number): string {
  let start = from;
  let end = to;
  while (start < end && isSpace(bytes.charCodeAt(start))) start++;
  while (end > start && isSpace(bytes.charCodeAt(end - 1))) end--;
  return bytes.slice(start, end);
}

export const trim = (bytes: string): string => trimmedSlice(bytes, 0, bytes.length);

export const hexByte = (char: string): string => char.charCodeAt(0).toString(16).padStart(2, "0");

const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;" };

export const escapeHtml = (bytes: string): string => bytes.replace(/[&<>"']/g, (char) => ENTITIES[char] ?? char);

/** Joins pieces in memory of their own: a Buffer from Node's pool would take the whole pool to another thread. */
export function joinBytes(pieces: readonly Uint8Array[]): Uint8Array {
  const joined = new Uint8Array(pieces.reduce((sum, piece) => sum + piece.length, 0));
  let at = 0;
  for (const piece of pieces) {
    joined.set(piece, at);
    at += piece.length;
  }
  return joined;
}

/** The same bytes, in memory that holds nothing else. */
export const ownCopy = (bytes: Uint8Array): Uint8Array =>
  bytes.length === bytes.buffer.byteLength ? bytes : joinBytes([bytes]);
