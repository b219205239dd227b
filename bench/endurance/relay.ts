import { once } from "node:events";
import { createServer, type IncomingMessage, request } from "node:http";
import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { BenchError } from "../errors.js";
import { addressOf, ownUpstream } from "../upstreams.js";
import type { Conditions, Endurance } from "./endurance.js";
import { readSlowly, TRANSFER_BYTES, transferSignal, watchTransfers } from "./transfer.js";

const BLOCK = Buffer.alloc(64 * 1024, "x");

function* blocks(bytes: number): Generator<Buffer> {
  for (let left = bytes; left > 0; left -= BLOCK.length) yield BLOCK.subarray(0, left);
}

/** Reads an upload slowly and answers with its size. Sends a download as fast as it is taken. */
const createPeer = (conditions: Conditions) =>
  createServer({ requestTimeout: 0 }, (incoming, response) => {
    const done =
      incoming.method === "PUT"
        ? readSlowly(incoming, conditions).then((bytes) => void response.end(String(bytes)))
        : pipeline(blocks(conditions.scaled(TRANSFER_BYTES)), response);
    done.catch(() => response.destroy());
  });

async function send(origin: string, method: "PUT" | "GET", conditions: Conditions): Promise<IncomingMessage> {
  const outgoing = request(`${origin}/relay`, { method, agent: false, signal: transferSignal(conditions) });
  Readable.from(blocks(method === "PUT" ? conditions.scaled(TRANSFER_BYTES) : 0)).pipe(outgoing);
  const [response] = (await once(outgoing, "response")) as [IncomingMessage];
  outgoing.on("error", (error) => response.destroy(error));
  if (response.statusCode === 200) return response;
  outgoing.destroy();
  throw new BenchError(`answered ${response.statusCode}, not 200`);
}

export const relay: Endurance = {
  name: "relay",
  description: "1 GiB through the proxy, up to a slow backend and down to a slow client: peak memory",
  needs: [],
  directives: ["LimitRequestBody 0"],
  upstreams: (conditions) => [ownUpstream(createPeer(conditions))],
  routes: (upstreams) => upstreams.map((peer) => `ProxyPass /relay http://${addressOf(peer)}/`),
  run: (server, conditions) =>
    watchTransfers(server, conditions, {
      up: async () => Number(await text(await send(server.origin, "PUT", conditions))),
      down: async () => readSlowly(await send(server.origin, "GET", conditions), conditions),
    }),
};
