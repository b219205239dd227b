/** A large body through a slow peer, and what it does to the server's memory. */
import type { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { BenchError } from "../errors.js";
import type { Running } from "../measure.js";
import { treeFootprint } from "../system/footprint.js";
import { type Conditions, exactly, type Finding, figure, mebibytes } from "./endurance.js";

const MIB = 2 ** 20;
export const TRANSFER_BYTES = 1024 * MIB;
const READING_MS = 9000;
const STALLS = 3;
const STALL_MS = 2000;
const SAMPLE_MS = 100;
/** How many times its planned length a transfer may take before it counts as hung. */
const OVERRUN = 20;
const MIN_TIMEOUT_MS = 30_000;

/** Reads no faster than the planned pace, and stops dead at even intervals. Resolves to the number of bytes. */
export async function readSlowly(body: Readable, { scaled }: Conditions): Promise<number> {
  const size = scaled(TRANSFER_BYTES);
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

export const transferSignal = ({ scaled }: Conditions): AbortSignal =>
  AbortSignal.timeout(Math.max(MIN_TIMEOUT_MS, OVERRUN * scaled(READING_MS + STALLS * STALL_MS)));

/** Runs the transfers in turn. Each resolves to the number of bytes that arrived. */
export async function watchTransfers(
  { child }: Running,
  { scaled }: Conditions,
  transfers: Record<string, () => Promise<number>>,
): Promise<Finding[]> {
  const residentBytes = () => treeFootprint(child.pid).residentBytes;
  // One baseline for all, so that what the first leaves behind cannot hide the second's growth.
  const before = residentBytes();
  const findings: Finding[] = [mebibytes("resident memory before", before)];
  for (const [label, transfer] of Object.entries(transfers)) {
    const startedMs = performance.now();
    const received = transfer().catch((error: Error) => {
      throw new BenchError(`${label}: ${error.message}`);
    });
    const isOver = received.then(() => true);
    let peak = before;
    while (!(await Promise.race([isOver, sleep(SAMPLE_MS, false)]))) peak = Math.max(peak, residentBytes());
    const growth = Math.max(peak, residentBytes()) - before;
    findings.push(
      exactly(`${label}: bytes received`, await received, scaled(TRANSFER_BYTES)),
      figure(`${label}: time`, (performance.now() - startedMs) / 1000, "s"),
      figure(`${label}: peak growth in memory`, growth / MIB, "MiB"),
    );
  }
  return findings;
}
