import http2 from "node:http2";
import { responseWith } from "./client.js";

/** A failure of the session shows in its streams. */
export const openSession = (origin, options) => http2.connect(origin, options).on("error", () => {});

/** Opens a stream. It is left open for a body unless the method is GET, HEAD or DELETE. */
export function openStream(session, target, { method = "GET", headers } = {}) {
  const stream = session.request({ ":method": method, ":path": target, ...headers }).on("error", () => {});
  stream.whenClosed = new Promise((resolve) => stream.on("close", () => resolve(stream.rstCode)));
  stream.head = new Promise((resolve) => stream.on("response", resolve).on("close", resolve));
  return stream;
}

/** Reads a stream to its close. Rejects if it is reset. */
export async function responseOf(stream) {
  const pieces = [];
  stream.on("data", (piece) => pieces.push(piece)).resume();
  const [headers, code] = await Promise.all([stream.head, stream.whenClosed]);
  if (code !== 0 || !headers) throw new Error(`the stream was reset with code ${code}`);
  return responseWith(headers[":status"], headers, pieces);
}

export function ask(session, target, options = {}) {
  return responseOf(openStream(session, target, options).end(options.body));
}

export const requestOnce = (session, target, options) => ask(session, target, options).finally(() => session.destroy());
