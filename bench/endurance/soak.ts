import type { Socket } from "node:net";
import { BenchError } from "../errors.js";
import { type Footprint, treeFootprint } from "../system/footprint.js";
import { Crowd, exchange, open, requestFor } from "./clients.js";
import { atMost, type Endurance, exactly, type Finding, figure, mebibytes } from "./endurance.js";
import { LARGE, SMALL } from "./site.js";
import { trend } from "./trend.js";

const REQUESTS = 10_000_000;
const CONNECTIONS = 16;
/** Requests that are pipelined at once. The last two have URLs that are never seen again. */
const BATCH = 100;
const BATCHES_PER_ABORT = 20;
const SAMPLES = 100;
/** A sample may catch a few downloads that are about to be aborted. A leak would show as thousands. */
const MAX_MORE_DESCRIPTORS = 4;

const REPEATED = requestFor(SMALL).repeat(BATCH - 2);

/** Resolves to the number of answers that were wrong. */
async function sendBatch(socket: Socket, serial: number): Promise<number> {
  const unique = requestFor(`${SMALL}?v=${serial}`) + requestFor(`absent-${serial}`);
  const statuses = await exchange(socket, REPEATED + unique, BATCH);
  if (statuses.length < BATCH) throw new BenchError(`a connection broke after about ${serial * BATCH} requests`);
  return statuses.filter((status, index) => status !== (index === BATCH - 1 ? 404 : 200)).length;
}

async function abortDownload(port: number): Promise<void> {
  const socket = await open(port);
  socket.setTimeout(30_000, () => socket.destroy()).once("data", () => socket.resetAndDestroy());
  socket.write(requestFor(LARGE));
  await new Promise((closed) => socket.once("close", closed));
}

function findingsOf(samples: readonly Footprint[]): Finding[] {
  const memory = trend(samples.map(({ residentBytes }) => residentBytes));
  const descriptors = trend(samples.map((sample) => sample.descriptors));
  return [
    mebibytes("resident memory after warm-up", memory.early),
    mebibytes("resident memory at the end", memory.late),
    mebibytes("resident memory at its peak", memory.peak),
    figure("growth in memory", 100 * (memory.late / memory.early - 1), "%"),
    figure("descriptors after warm-up", descriptors.early),
    figure("descriptors at their peak", descriptors.peak),
    atMost("descriptors at the end", descriptors.late, descriptors.early + MAX_MORE_DESCRIPTORS),
  ];
}

export const soak: Endurance = {
  name: "soak",
  description: "ten million requests, with unique URLs and aborted downloads: memory and descriptors",
  needs: [],
  directives: ["MaxKeepAliveRequests 0"],
  async run({ child, port }, { scaled }) {
    const batches = scaled(REQUESTS / BATCH);
    const samples: Footprint[] = [];
    const tally = { batches: 0, aborts: 0, wrong: 0 };
    const crowd = new Crowd(port);
    const keepAsking = async (): Promise<void> => {
      const socket = await crowd.join();
      while (tally.batches < batches) {
        const serial = tally.batches++;
        if (serial % Math.ceil(batches / SAMPLES) === 0) samples.push(treeFootprint(child.pid));
        const wrong = await sendBatch(socket, serial);
        tally.wrong += wrong;
        if (serial % BATCHES_PER_ABORT === 0) await abortDownload(port).then(() => tally.aborts++);
      }
    };
    const startedMs = performance.now();
    await Promise.all(Array.from({ length: CONNECTIONS }, keepAsking)).finally(() => crowd.disperse());
    return [
      figure("requests", batches * BATCH),
      figure("unique URLs", batches * 2),
      figure("aborted downloads", tally.aborts),
      figure("time", (performance.now() - startedMs) / 1000, "s"),
      exactly("wrong statuses", tally.wrong, 0),
      ...findingsOf(samples),
    ];
  },
};
