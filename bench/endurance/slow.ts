import { once } from "node:events";
import type { Socket } from "node:net";
import { applyLoad, countErrors } from "../load/load.js";
import { WARM_UP } from "../round.js";
import { Crowd, inBatches, requestFor } from "./clients.js";
import { type Endurance, exactly, figure } from "./endurance.js";
import { readStatus, STATUS_DIRECTIVES } from "./server-status.js";
import { LARGE, ordinaryLoad, SMALL } from "./site.js";

const CLIENTS = 1000;
/** Less than RequestReadTimeout's default, so that every slow client is there throughout, at any scale. */
const SECONDS = 5;
const DRIP_MS = 500;
const SIP_BYTES = 4096;

async function startSlowHead(crowd: Crowd): Promise<void> {
  const socket = await crowd.join();
  socket.resume().write(`GET /${SMALL} HTTP/1.1\r\nHost: localhost\r\nX-Slow: `);
  repeatWhileOpen(socket, () => socket.write("x"));
}

async function startSlowRead(crowd: Crowd): Promise<void> {
  const socket = await crowd.join();
  socket.write(requestFor(LARGE));
  await once(socket, "readable", { signal: AbortSignal.timeout(30_000) });
  repeatWhileOpen(socket, () => socket.read(SIP_BYTES));
}

function repeatWhileOpen(socket: Socket, act: () => void): void {
  const timer = setInterval(() => (socket.destroyed ? clearInterval(timer) : act()), DRIP_MS).unref();
}

export const slow: Endurance = {
  name: "slow",
  description: "1,000 slow-header and 1,000 slow-reading clients: latency of ordinary requests",
  needs: [ordinaryLoad.program],
  directives: STATUS_DIRECTIVES,
  async run({ origin, port }, { scaled, rig }) {
    const count = scaled(CLIENTS);
    const load = (seconds: number) => applyLoad(ordinaryLoad, origin, Math.min(scaled(seconds), SECONDS), rig);
    await load(WARM_UP.stepSeconds);
    const alone = await load(SECONDS);
    const crowd = new Crowd(port);
    try {
      await inBatches(count, () => startSlowRead(crowd));
      await inBatches(count, () => startSlowHead(crowd));
      const crowded = await load(SECONDS);
      return [
        exactly("slow heads held to the end", await readStatus(origin, "ConnsAsyncWaitIO"), count),
        exactly("slow readers held to the end", await readStatus(origin, "ConnsAsyncWriting"), count),
        figure("requests a second without them", Math.round(alone.requests / alone.seconds)),
        figure("requests a second with them", Math.round(crowded.requests / crowded.seconds)),
        figure("p50 without them", alone.p50Ms, "ms"),
        figure("p50 with them", crowded.p50Ms, "ms"),
        figure("p99 without them", alone.p99Ms, "ms"),
        // wrk reports a latency of 0 if nothing at all was answered.
        figure("p99 with them", crowded.requests > 0 ? crowded.p99Ms : Number.POSITIVE_INFINITY, "ms"),
        exactly("errors", countErrors(alone, crowded), 0),
      ];
    } finally {
      crowd.disperse();
    }
  },
};
