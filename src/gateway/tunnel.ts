import type { Duplex } from "node:stream";
import { FLUSH, type Segment } from "../request/body.js";
import type { Channel } from "../request/exchange.js";
import { OK } from "../request/module.js";
import type { Request } from "../request/request.js";

async function carryUp(channel: Channel, upstream: Duplex): Promise<void> {
  for (let piece = await channel.readBody(); piece; piece = await channel.readBody()) {
    await new Promise((resolve, reject) =>
      upstream.write(piece, (error) => (error ? reject(error) : resolve(undefined))),
    );
  }
  upstream.end();
}

async function* carryDown(channel: Channel, upstream: Duplex): AsyncGenerator<Segment, void> {
  // The 101 leaves here. What the client sends after it is no longer HTTP.
  yield FLUSH;
  carryUp(channel, upstream).catch(() => upstream.destroy());
  try {
    yield* upstream;
  } catch {
    // A tunnel has no framing to be cut short, so however it ends is its end.
  }
}

/**
 * Answers an HTTP/1.1 request with 101, and then carries bytes both ways until either side ends. The caller sets the
 * Upgrade header and any idle timeout, and returns the result.
 */
export function openTunnel(request: Request, upstream: Duplex): number {
  const { exchange } = request;
  exchange.isTunnel = true;
  exchange.onStop(() => upstream.destroy());
  upstream.on("error", () => {});
  request.status = 101;
  request.filters = [];
  request.body = { kind: "stream", segments: carryDown(exchange.channel, upstream) };
  return OK;
}
