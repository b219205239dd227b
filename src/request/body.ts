/** A response's content on its way through the filters. */

import fs from "node:fs";
import { toBuffer } from "../http/bytes.js";
import type { Delivery } from "../plan/plan.js";
import type { Found } from "../system/background-calls.js";
import type { OpenFile } from "./files.js";

/** Asks that everything before it be sent now. */
export const FLUSH = Symbol.for("pinion.flush");

export interface FileSlice {
  readonly file: OpenFile;
  readonly start: number;
  readonly end: number;
}

/** One of httpd's buckets. The end of the iteration is the end of the content. */
export type Segment = Uint8Array | FileSlice | typeof FLUSH;

export type Body =
  /** Plans whose bytes have the same `key` share one copy in the cache. */
  | { readonly kind: "bytes"; readonly bytes: Uint8Array; readonly key?: string | undefined }
  | {
      readonly kind: "file";
      readonly file: OpenFile;
      /** @internal */
      readonly delivery: Delivery;
      /** @internal */
      readonly isPinned?: boolean;
    }
  /** Pulled only as fast as the client takes it. */
  | { readonly kind: "stream"; readonly segments: AsyncIterable<Segment>; readonly size?: number };

const READ_BYTES = 64 * 1024;

export const EMPTY_BODY: Body = { kind: "bytes", bytes: new Uint8Array(0) };

/** Takes a byte string. */
export const textBody = (text: string): Body => ({ kind: "bytes", bytes: toBuffer(text) });

/** Ordinary text, which is sent as UTF-8, or bytes. */
export type Content = string | Uint8Array;

async function* encoded(pieces: AsyncIterable<Content | Segment>): AsyncGenerator<Segment> {
  for await (const piece of pieces) yield typeof piece === "string" ? Buffer.from(piece) : piece;
}

export function bodyOf(content: Content | AsyncIterable<Content | Segment>): Body {
  if (typeof content === "string") return { kind: "bytes", bytes: Buffer.from(content) };
  return content instanceof Uint8Array
    ? { kind: "bytes", bytes: content }
    : { kind: "stream", segments: encoded(content) };
}

export function sizeOf(body: Body): number | undefined {
  if (body.kind === "bytes") return body.bytes.length;
  return body.kind === "file" ? body.file.info.size : body.size;
}

function contentIn(result: Found | string): Buffer {
  if (typeof result === "string") throw new Error(`the file could not be read (${result})`);
  if (!result.content?.length) throw new Error("the file was truncated while it was read");
  return result.content;
}

function readHere(fd: number, start: number, maxBytes: number): Found {
  const chunk = Buffer.allocUnsafeSlow(maxBytes);
  return { content: chunk.subarray(0, fs.readSync(fd, chunk, 0, maxBytes, start)) };
}

/** @internal */
export function* readSlice({ file: { source, remote }, start, end }: FileSlice): Generator<Uint8Array> {
  if (typeof source !== "number") return yield source.subarray(start, end);
  for (let at = start; at < end; ) {
    const maxBytes = Math.min(READ_BYTES, end - at);
    const chunk = contentIn(remote ? remote.readNow(at, maxBytes) : readHere(source, at, maxBytes));
    at += chunk.length;
    yield chunk;
  }
}

async function* readRemote(
  remote: NonNullable<OpenFile["remote"]>,
  { start, end }: FileSlice,
): AsyncGenerator<Uint8Array> {
  for (let at = start; at < end; ) {
    const chunk = contentIn(await remote.read(at, Math.min(READ_BYTES, end - at)));
    at += chunk.length;
    yield chunk;
  }
}

const piecesOf = (slice: FileSlice): Iterable<Uint8Array> | AsyncIterable<Uint8Array> =>
  slice.file.remote ? readRemote(slice.file.remote, slice) : readSlice(slice);

/** Any body as bytes, in pieces of bounded size. */
export async function* chunksOf(body: Body): AsyncGenerator<Uint8Array | typeof FLUSH, void> {
  if (body.kind === "bytes") yield body.bytes;
  else if (body.kind === "file") yield* piecesOf({ file: body.file, start: 0, end: body.file.info.size });
  else {
    for await (const segment of body.segments) {
      if (segment === FLUSH || segment instanceof Uint8Array) yield segment;
      else yield* piecesOf(segment);
    }
  }
}
