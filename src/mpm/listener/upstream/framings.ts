import { AjpFraming } from "../../../http/framings/ajp.js";
import { FastCgiFraming } from "../../../http/framings/fastcgi.js";
import type { Framing, FramingSink } from "../../../http/framings/framing.js";
import { HttpFraming } from "../../../http/framings/http.js";
import { ScgiFraming } from "../../../http/framings/scgi.js";
import { UwsgiFraming } from "../../../http/framings/uwsgi.js";
import type { Peer } from "../../../http/peer.js";
import type { RequestHead } from "../../../http/request-head.js";
import { type Errand, type Filler, fill, fillPairs } from "../../../plan/errand.js";
import { readInput } from "../../../plan/inputs.js";

interface Sink extends FramingSink {
  uniqueId(): string;
}

/** The framing for an errand's protocol, with the gaps of its message filled from one request. */
export function framingFor(errand: Errand, head: RequestHead, peer: Peer, sink: Sink): Framing {
  const { message, method, upstream } = errand;
  const read = (input: Filler): string | undefined =>
    input === "uniqueId" ? sink.uniqueId() : readInput(input, head, peer);
  switch (message.protocol) {
    case "http":
      return new HttpFraming(
        sink,
        fill(message.lines, read),
        upstream.maxHeadBytes,
        message.tunnelIdleMs !== undefined,
        message,
      );
    case "fcgi":
      return new FastCgiFraming(sink, fillPairs(message.variables, read), message, upstream.keepsConnection);
    case "scgi":
      return new ScgiFraming(sink, fillPairs(message.variables, read), message);
    case "uwsgi":
      return new UwsgiFraming(sink, method, fillPairs(message.variables, read), upstream.maxHeadBytes);
    case "ajp": {
      const request = {
        ...message,
        path: fill(message.path, read),
        clientAddress: fill(message.clientAddress, read),
        headers: fillPairs(message.headers, read),
        attributes: fillPairs(message.attributes, read),
        requestAttributes: fillPairs(message.requestAttributes, read),
      };
      return new AjpFraming(sink, method, request, message.packetBytes);
    }
  }
}
