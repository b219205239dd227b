import { type Body, chunksOf, FLUSH } from "../request/body.js";

/** A body for a reader that knows no flush, such as a pipe. No piece is empty. */
export async function* bytesOf(body: Body): AsyncGenerator<Uint8Array> {
  for await (const chunk of chunksOf(body)) if (chunk !== FLUSH && chunk.length > 0) yield chunk;
}
