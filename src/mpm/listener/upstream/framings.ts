import type { Framing, FramingSink } from "../../../http/framings/framing.js";
import { HttpFraming } from "../../../http/framings/http.js";
import type { Peer } from "../../../http/peer.js";
import type { RequestHead } from "../../../http/request-head.js";
import { type Errand, fill } from "../../../plan/errand.js";
import { readInput } from "../../../plan/inputs.js";

/** The framing for an errand's protocol, with the gaps of its message filled from one request. */
export function framingFor({ message, upstream }: Errand, head: RequestHead, peer: Peer, sink: FramingSink): Framing {
  const lines = fill(message.lines, (input) => readInput(input, head, peer));
  return new HttpFraming(sink, lines, upstream.maxHeadBytes, message.tunnelIdleMs !== undefined);
}
