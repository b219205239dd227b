/** WebSockets on HTTP/2's streams (RFC 8441). As in httpd, the phases see the handshake of HTTP/1.1 (RFC 6455 §4). */
import { createHash, randomBytes } from "node:crypto";
import { type Response, withoutFields } from "../../../cache/response.js";
import { lowerCase } from "../../../http/bytes.js";
import { encodeBlock, listOf } from "../../../http/http2/hpack-encoder.js";
import type { Http2Head } from "../../../http/http2/request.js";
import type { RequestHead } from "../../../http/request-head.js";

const KEY_SUFFIX = "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";

export function handshakeFor(connect: Http2Head): RequestHead {
  const head = connect.recast("GET", [
    ["connection", "Upgrade"],
    ["upgrade", "websocket"],
    ["sec-websocket-key", randomBytes(16).toString("base64")],
  ]);
  if (lowerCase(connect.connectProtocol ?? "") !== "websocket") head.fault ||= 501;
  return head;
}

export function acceptsHandshake(response: Response, handshake: RequestHead): boolean {
  const proof = createHash("sha1").update(`${handshake.header("sec-websocket-key")}${KEY_SUFFIX}`);
  return response.status === 101 && response.field("sec-websocket-accept") === proof.digest("base64");
}

export const openingBlock = ({ fields }: Response): Uint8Array =>
  encodeBlock(listOf(200, withoutFields(fields, ["sec-websocket-accept"])));
