/** A response's content on its way through the filters. */
import fs from "node:fs";
import { toBuffer } from "../http/bytes.js";
import type { Delivery } from "../plan/plan.js";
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

/** @internal */
export function* readSlice({ file: { source }, start, end }: FileSlice): Generator<Uint8Array> {
  if (typeof source !== "number") return yield source.subarray(start, end);
  for (let at = start; at < end; ) {
    const chunk = Buffer.allocUnsafeSlow(Math.min(READ_BYTES, end - at));
    const length = fs.readSync(source, chunk, 0, chunk.length, at);
    if (length === 0) throw new Error("the file was truncated while it was read");
    at += length;
    yield chunk.subarray(0, length);
  }
}

/** Any body as bytes, in pieces of bounded size. */
export async function* chunksOf(body: Body): AsyncGenerator<Uint8Array | typeof FLUSH, void> {
  if (body.kind === "bytes") yield body.bytes;
  else if (body.kind === "file") yield* readSlice({ file: body.file, start: 0, end: body.file.info.size });
  else {
    for await (const segment of body.segments) {
      if (segment === FLUSH || segment instanceof Uint8Array) yield segment;
      else yield* readSlice(segment);
    }
  }
}
