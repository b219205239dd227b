import { setTimeout as sleep } from "node:timers/promises";
import { treeFootprint } from "../system/footprint.js";
import { Crowd, inBatches, isNewClientServed, isServed } from "./clients.js";
import { type Endurance, exactly, figure, mebibytes } from "./endurance.js";
import { SMALL } from "./site.js";

const CONNECTIONS = 15_000;
/** Short connections first, so that compiling the hot path is not charged to the idle ones. */
const WARM_UP_CONNECTIONS = 2000;
const SETTLE_MS = 3000;

export const idle: Endurance = {
  name: "idle",
  description: "15,000 idle keep-alive connections: memory for each, and a new client meanwhile",
  needs: [],
  directives: ["KeepAliveTimeout 600"],
  async run({ child, port }, { scaled }) {
    const count = scaled(CONNECTIONS);
    const settledBytes = () => sleep(scaled(SETTLE_MS)).then(() => treeFootprint(child.pid).residentBytes);
    await inBatches(scaled(WARM_UP_CONNECTIONS), () => isNewClientServed(port, SMALL));
    const before = await settledBytes();
    const crowd = new Crowd(port);
    try {
      await inBatches(count, async () => isServed(await crowd.join(), SMALL));
      const after = await settledBytes();
      const startedMs = performance.now();
      const isWelcome = await isNewClientServed(port, SMALL);
      const newClientMs = performance.now() - startedMs;
      // Only a second answer proves that the server has kept a connection.
      const held = await Promise.all(crowd.sockets.map((socket) => isServed(socket, SMALL)));
      return [
        exactly("connections held", held.filter(Boolean).length, count),
        mebibytes("resident memory before", before),
        mebibytes("resident memory with them", after),
        figure("growth for each", Math.round((after - before) / count), "B"),
        exactly("new clients served", Number(isWelcome), 1),
        figure("time to serve it", newClientMs, "ms"),
      ];
    } finally {
      crowd.disperse();
    }
  },
};
