import type { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { ask } from "../client.js";
import { BenchError } from "../errors.js";
import type { Running } from "../measure.js";
import { treeFootprint } from "../system/footprint.js";
import { OPENSSL, type Protocol } from "../tls.js";
import { atMost, type Conditions, type Endurance, exactly, type Finding, figure, mebibytes } from "./endurance.js";

const HUGE = "huge.bin";
const MIB = 2 ** 20;
const FILE_BYTES = 1024 * MIB;
const READING_MS = 9000;
const STALLS = 3;
const STALL_MS = 2000;
const SAMPLE_MS = 100;
/** How many times its planned length a download may take before it counts as hung. */
const OVERRUN = 20;
const MIN_TIMEOUT_MS = 30_000;
/** A sixteenth of the file: room for buffers that are sent but not yet collected. */
const TARGET_GROWTH_MIB = 64;

const LABELS: Readonly<Record<Protocol, string>> = { "http/1.1": "HTTPS", h2: "HTTP/2" };

/** Reads no faster than the planned pace, and stops dead at even intervals. Resolves to the number of bytes. */
async function readSlowly(body: Readable, { scaled }: Conditions): Promise<number> {
  const size = scaled(FILE_BYTES);
  let [received, stalls, dueMs] = [0, 0, performance.now()];
  for await (const { length } of body as AsyncIterable<Buffer>) {
    received += length;
    dueMs += (scaled(READING_MS) * length) / size;
    if (stalls < STALLS && received >= (size * stalls) / STALLS) {
      stalls++;
      dueMs = Math.max(dueMs, performance.now()) + scaled(STALL_MS);
    }
    const aheadMs = dueMs - performance.now();
    if (aheadMs >= 1) await sleep(aheadMs);
  }
  return received;
}

async function fetchSlowly({ origin, tls }: Running, protocol: Protocol, conditions: Conditions): Promise<number> {
  const timeoutMs = Math.max(MIN_TIMEOUT_MS, OVERRUN * conditions.scaled(READING_MS + STALLS * STALL_MS));
  try {
    const { status, body } = await ask(
      new URL(HUGE, origin),
      tls && { ...tls, protocol },
      AbortSignal.timeout(timeoutMs),
    );
    if (status === 200) return await readSlowly(body, conditions);
    body.destroy();
    throw new BenchError(`answered ${status}, not 200`);
  } catch (error) {
    throw new BenchError(`GET /${HUGE} over ${LABELS[protocol]}: ${error instanceof Error ? error.message : error}`);
  }
}

export const download: Endurance = {
  name: "download",
  description: "a 1 GiB file to a slow client that stalls, over HTTPS and over HTTP/2: peak memory",
  needs: [OPENSSL],
  directives: [],
  overTls: "h2",
  files: ({ scaled }) => [{ path: HUGE, bytes: new Uint8Array(), paddedToBytes: scaled(FILE_BYTES) }],
  async run(server, conditions) {
    const residentBytes = () => treeFootprint(server.child.pid).residentBytes;
    // One baseline for both, so that what the first download leaves behind cannot hide the second's growth.
    const before = residentBytes();
    const findings: Finding[] = [mebibytes("resident memory before", before)];
    for (const protocol of ["http/1.1", "h2"] as const) {
      const startedMs = performance.now();
      const received = fetchSlowly(server, protocol, conditions);
      const isOver = received.then(() => true);
      let peak = before;
      while (!(await Promise.race([isOver, sleep(SAMPLE_MS, false)]))) peak = Math.max(peak, residentBytes());
      const growth = Math.max(peak, residentBytes()) - before;
      findings.push(
        exactly(`${LABELS[protocol]}: bytes received`, await received, conditions.scaled(FILE_BYTES)),
        figure(`${LABELS[protocol]}: time`, (performance.now() - startedMs) / 1000, "s"),
        atMost(`${LABELS[protocol]}: peak growth in memory`, growth / MIB, TARGET_GROWTH_MIB, "MiB"),
      );
    }
    return findings;
  },
};
