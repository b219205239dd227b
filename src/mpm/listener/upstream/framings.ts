import { AjpFraming } from "../../../http/framings/ajp.js";
import { encodeAhead, FastCgiFraming } from "../../../http/framings/fastcgi.js";
import type { Framing, FramingSink } from "../../../http/framings/framing.js";
import { HttpFraming } from "../../../http/framings/http.js";
import { ScgiFraming } from "../../../http/framings/scgi.js";
import { UwsgiFraming } from "../../../http/framings/uwsgi.js";
import type { Peer } from "../../../http/peer.js";
import type { RequestHead } from "../../../http/request-head.js";
import { type Errand, type Filler, fill, fillPairs, type StencilPairs } from "../../../plan/errand.js";
import { readInput } from "../../../plan/inputs.js";

interface Sink extends FramingSink {
  uniqueId(): string;
}

interface Prepared {
  readonly encoded: string | undefined;
  readonly withGaps: StencilPairs;
}

const prepared = new WeakMap<StencilPairs, Prepared>();

/** Most of a cached errand's FastCGI variables are the same for every request, and are encoded once. */
function prepare(variables: StencilPairs): Prepared {
  const hasGap = ([, value]: StencilPairs[number]): boolean => value.some((part) => typeof part !== "string");
  const encoded = encodeAhead(variables.filter((pair) => !hasGap(pair)).map(([name, value]) => [name, value.join("")]));
  const result = { encoded, withGaps: encoded === undefined ? variables : variables.filter(hasGap) };
  prepared.set(variables, result);
  return result;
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
    case "fcgi": {
      const { encoded, withGaps } = prepared.get(message.variables) ?? prepare(message.variables);
      return new FastCgiFraming(sink, fillPairs(withGaps, read), message, upstream.keepsConnection, encoded);
    }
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
