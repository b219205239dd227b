/** A request with "Expect: 100-continue". undici neither sends that header nor accepts a 100, so node:http does. */
import http from "node:http";
import { pipeline } from "node:stream";
import type { Dispatcher } from "undici";
import { type Connection, headBytesOf } from "./pool.js";
import type { Reply } from "./reply.js";
import type { Upload } from "./upload.js";

/** RFC 9110 §10.1.1: an upstream may never send the 100. */
const CONTINUE_WAIT_MS = 1000;

export type Outgoing = Dispatcher.DispatchOptions & { headers: string[] };

function receive(response: http.IncomingMessage, reply: Reply): void {
  const { socket, statusCode = 502, statusMessage = "" } = response;
  reply.onHeaders(statusCode, response.rawHeaders, () => response.resume(), statusMessage);
  response.on("data", (piece) => reply.onData(piece) || response.pause());
  response.on("error", (error) => reply.onError(error));
  response.on("end", () => {
    socket.destroy();
    reply.onComplete();
  });
}

/** The connection must be new, and serves no other request. */
export function sendExpecting(connection: Connection, outgoing: Outgoing, upload: Upload, reply: Reply): void {
  const { socket, destination } = connection;
  const framing = upload.length === undefined ? ["Transfer-Encoding", "chunked"] : [];
  // Node sends a head with Expect at once, in the socket's own encoding.
  socket.setDefaultEncoding("latin1");
  const sent = http.request({
    createConnection: () => socket,
    method: outgoing.method,
    path: outgoing.path,
    headers: [...outgoing.headers, ...framing, "Expect", "100-continue"] as never,
    maxHeaderSize: headBytesOf(destination.backend),
  });
  const sendBody = (): void => {
    clearTimeout(timer);
    if (!upload.hasBegun) pipeline(upload.pieces(), sent, () => upload.fault && socket.destroy());
  };
  const timer = setTimeout(sendBody, CONTINUE_WAIT_MS);
  socket.once("close", () => clearTimeout(timer));
  socket.setTimeout(destination.timeoutMs).on("timeout", () => {
    if (!socket.isPaused()) reply.onError(Object.assign(new Error("timeout"), { code: "UND_ERR_HEADERS_TIMEOUT" }));
  });
  sent.on("error", (error) => reply.onError(error)).once("continue", sendBody);
  sent.on("response", (response) => {
    clearTimeout(timer);
    receive(response, reply);
  });
  reply.onConnect();
}
