/** The request's body on its way to a script. */

import { randomUUID } from "node:crypto";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { directorySettings } from "../config/core/directory.js";
import type { Upload } from "../request/exchange.js";
import { Refusal } from "../request/module.js";
import type { Request } from "../request/request.js";
import type { Variables } from "./variables.js";

export type Pieces = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

const MAX_MEMORY_BYTES = 256 * 1024;
const READ_BYTES = 64 * 1024;

/** A file that has no name, and so is gone once it is closed. */
export function openScratchFile(): number {
  const name = path.join(os.tmpdir(), `pinion-${randomUUID()}`);
  const descriptor = fs.openSync(name, "wx+", 0o600);
  fs.unlinkSync(name);
  return descriptor;
}

/** Holds a body of unknown length: its start in memory and the rest on disk. */
class Spool {
  size = 0;
  private readonly start: Uint8Array[] = [];
  private descriptor: number | undefined;
  private isClosed = false;

  add(piece: Uint8Array): void {
    this.checkOpen();
    this.size += piece.length;
    if (this.size <= MAX_MEMORY_BYTES) return void this.start.push(piece);
    this.descriptor ??= openScratchFile();
    fs.writeFileSync(this.descriptor, piece);
  }

  *[Symbol.iterator](): Generator<Uint8Array> {
    yield* this.start;
    for (let at = 0; this.descriptor !== undefined; ) {
      this.checkOpen();
      const piece = Buffer.allocUnsafe(READ_BYTES);
      const length = fs.readSync(this.descriptor, piece, 0, READ_BYTES, at);
      if (length === 0) return;
      at += length;
      yield piece.subarray(0, length);
    }
  }

  close(): void {
    this.isClosed = true;
    if (this.descriptor !== undefined) fs.closeSync(this.descriptor);
  }

  private checkOpen(): void {
    if (this.isClosed) throw new Refusal(400);
  }
}

/** Reads the whole body, to learn its length. It stops once that is more than `maxBytes`. */
export async function measuredBody(
  request: Request,
  maxBytes = Number.POSITIVE_INFINITY,
): Promise<Upload & { readonly bytes: number }> {
  const spool = new Spool();
  request.exchange.onStop(() => spool.close());
  for await (const piece of request.readBody()) {
    spool.add(piece);
    if (spool.size > maxBytes) break;
  }
  return { pieces: spool, bytes: spool.size };
}

/** Whether there is a body for an input filter to work on. */
export function hasBody(request: Request): boolean {
  if (!getsBody(request)) return false;
  return request.headersIn.has("Transfer-Encoding") || Number(request.inputs.read(":content-length")) > 0;
}

/** For an input filter that changes the body. Whoever needs its length then measures it. */
export function forgetBodyLength({ headersIn }: Request): void {
  headersIn.set("Content-Length", undefined);
  headersIn.set("Transfer-Encoding", "chunked");
  headersIn.set("Content-MD5", undefined);
}

/** A subrequest has only a kept one. The GET that an error document or a script's Location makes of another method has none. */
export const getsBody = ({ main, keptBody, method, inputs }: Request): boolean =>
  main ? Boolean(keptBody?.length) : method === inputs.read("method");

/** The body for an application that must be told its length. Undefined where the client's can go as it comes. */
export async function scriptUpload(request: Request): Promise<Upload | undefined> {
  if (!getsBody(request)) return undefined;
  const isChunked = request.inputs.read(":transfer-encoding") !== undefined;
  return isChunked || (request.hasFilteredBody && hasBody(request)) ? measuredBody(request) : undefined;
}

/** The body for a program, with CONTENT_LENGTH set to match. */
export async function programInput(request: Request, variables: Variables): Promise<Pieces> {
  const knowsLength = getsBody(request) || (request.main && request.keptBody);
  if (!knowsLength || !request.headersIn.has("Content-Length")) variables.delete("CONTENT_LENGTH");
  if (!getsBody(request)) return [];
  const length = request.inputs.read(":content-length");
  if (Number(length) > request.settings(directorySettings).maxBodyBytes) throw new Refusal(413);
  if (length === undefined || request.headersIn.has("Content-Length")) return request.readBody();
  // A client that gave a length is owed a script that gets one, though a filter has changed it.
  const { pieces, bytes } = await measuredBody(request);
  variables.set("CONTENT_LENGTH", String(bytes)).delete("HTTP_TRANSFER_ENCODING");
  return pieces;
}
