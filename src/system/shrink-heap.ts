import { createRequire } from "node:module";

/**
 * Collects all garbage and gives the heap's free pages back. An ordinary collection keeps them: after 10,000 virtual
 * hosts were read it returned 7 MiB of 64. The session is within this thread, and opens no port.
 */
export async function shrinkHeap(): Promise<void> {
  if (!process.features.inspector) return;
  // An import would fail where Node is built without the inspector.
  const { Session }: typeof import("node:inspector") = createRequire(import.meta.url)("node:inspector");
  const session = new Session();
  session.connect();
  // A failure costs only memory.
  await new Promise((resolve) => session.post("HeapProfiler.collectGarbage", resolve));
  session.disconnect();
}

const QUIET_MS = 2000;
let timer: NodeJS.Timeout | undefined;

/** For the end of work that left much garbage. More such work puts it off, so that a busy thread does not pay for it. */
export function shrinkHeapSoon(): void {
  timer = timer?.refresh() ?? setTimeout(shrinkHeap, QUIET_MS).unref();
}
