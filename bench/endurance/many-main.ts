/** One client process of the run in many.ts. For each message it has every connection served, and says how many were. */
import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { LOOPBACK } from "../system/loopback.js";
import { inBatches, isServed } from "./clients.js";
import { SMALL } from "./site.js";

const [port, count, localAddress] = process.argv.slice(2);
const sockets: Socket[] = [];

/** A connection that has been lost is never opened again. */
async function isAnswered(index: number): Promise<boolean> {
  if (!sockets[index]) {
    sockets[index] = connect({ port: Number(port), host: LOOPBACK, localAddress }).on("error", () => {});
    await once(sockets[index], "connect");
  }
  return isServed(sockets[index], SMALL);
}

process.on("message", async () => {
  const outcomes = await inBatches(Number(count), (index) => isAnswered(index).catch(() => false));
  process.send?.(outcomes.filter(Boolean).length);
});
process.on("disconnect", () => process.exit());
