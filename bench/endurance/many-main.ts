/** One client process of the run in many.ts. For each message it has every connection served, and says how many were. */
import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { LOOPBACK } from "../system/loopback.js";
import { inBatches, isServed } from "./clients.js";
import { SMALL } from "./site.js";

/** Below those that Linux hands out. Its search for a free one gets slower with each that is taken. */
const FIRST_PORT = 16_384;

const [port, count, localAddress] = process.argv.slice(2);
const sockets: Socket[] = [];

async function openFrom(localPort: number): Promise<Socket> {
  const socket = connect({ port: Number(port), host: LOOPBACK, localAddress, localPort }).on("error", () => {});
  await once(socket, "connect");
  return socket;
}

/** A connection that has been lost is never opened again. */
async function isAnswered(index: number): Promise<boolean> {
  sockets[index] ??= await openFrom(FIRST_PORT + index).catch(() => openFrom(0));
  return isServed(sockets[index], SMALL);
}

process.on("message", async () => {
  const outcomes = await inBatches(Number(count), (index) => isAnswered(index).catch(() => false));
  process.send?.(outcomes.filter(Boolean).length);
});
process.on("disconnect", () => process.exit());
