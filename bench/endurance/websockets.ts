import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import type { Socket } from "node:net";
import { applyLoad, countErrors } from "../load/load.js";
import { WARM_UP } from "../round.js";
import { treeFootprint } from "../system/footprint.js";
import { addressOf, ownUpstream } from "../upstreams.js";
import { Crowd, inBatches } from "./clients.js";
import { atLeast, type Endurance, exactly, figure } from "./endurance.js";
import { ordinaryLoad } from "./site.js";

const SOCKETS = 5000;
const SECONDS = 5;
const SILENCE_MS = 30_000;
/** RFC 6455 §1.3 and §5.5. */
const ACCEPT_SUFFIX = "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";
const MASKED_PING = Buffer.from([0x89, 0x80, 1, 2, 3, 4]);
const PONG = Buffer.from([0x8a, 0x00]);
const UPGRADE = "Connection: Upgrade\r\nUpgrade: websocket\r\n";

const createPeer = () =>
  createServer().on("upgrade", ({ headers }, socket) => {
    const accept = createHash("sha1").update(`${headers["sec-websocket-key"]}${ACCEPT_SUFFIX}`).digest("base64");
    socket.on("error", () => socket.destroy()).on("data", () => socket.write(PONG));
    socket.write(`HTTP/1.1 101 Switching Protocols\r\n${UPGRADE}Sec-WebSocket-Accept: ${accept}\r\n\r\n`);
  });

/** Empty if the socket has closed or stays silent. */
async function replyTo(socket: Socket, message: string | Buffer): Promise<Buffer> {
  if (socket.destroyed) return Buffer.alloc(0);
  socket.write(message);
  const [reply] = await once(socket, "data", { signal: AbortSignal.timeout(SILENCE_MS) }).catch(() => []);
  return reply ?? Buffer.alloc(0);
}

async function openWebSocket(crowd: Crowd): Promise<boolean> {
  const key = `Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: ${randomBytes(16).toString("base64")}\r\n`;
  const reply = await replyTo(await crowd.join(), `GET /socket HTTP/1.1\r\nHost: localhost\r\n${UPGRADE}${key}\r\n`);
  return reply.toString("latin1").startsWith("HTTP/1.1 101 ");
}

export const websockets: Endurance = {
  name: "websockets",
  description: "5,000 idle WebSockets through the proxy: static files meanwhile",
  needs: [ordinaryLoad.program],
  directives: ["ProxyTimeout 600"],
  upstreams: () => [ownUpstream(createPeer())],
  routes: (upstreams) => upstreams.map((peer) => `ProxyPass /socket http://${addressOf(peer)}/ upgrade=websocket`),
  async run({ child, origin, port }, { scaled, rig }) {
    const count = scaled(SOCKETS);
    const load = (seconds: number) => applyLoad(ordinaryLoad, origin, scaled(seconds), rig);
    await load(WARM_UP.stepSeconds);
    const alone = await load(SECONDS);
    const before = treeFootprint(child.pid).residentBytes;
    const crowd = new Crowd(port);
    try {
      const opened = await inBatches(count, () => openWebSocket(crowd));
      const growth = treeFootprint(child.pid).residentBytes - before;
      const crowded = await load(SECONDS);
      const replies = await Promise.all(crowd.sockets.map((socket) => replyTo(socket, MASKED_PING)));
      return [
        exactly("WebSockets opened", opened.filter(Boolean).length, count),
        exactly("WebSockets that answer at the end", replies.filter((reply) => reply.equals(PONG)).length, count),
        figure("growth in memory for each", Math.round(growth / count), "B"),
        figure("requests a second without them", Math.round(alone.requests / alone.seconds)),
        atLeast("requests a second with them", Math.round(crowded.requests / crowded.seconds), 1),
        figure("p99 without them", alone.p99Ms, "ms"),
        figure("p99 with them", crowded.p99Ms, "ms"),
        exactly("errors", countErrors(alone, crowded), 0),
      ];
    } finally {
      crowd.disperse();
    }
  },
};
