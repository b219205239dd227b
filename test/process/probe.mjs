/** A module that misbehaves as the query tells it to, and says which child and thread answered. */
import fs from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { resourceLimits, threadId } from "node:worker_threads";

const HOLD_POLLS = 1500;

const ACTIONS = {
  /** Keeps its slot until the file "release" appears, and leaves a mark in "held". */
  async hold(root, name) {
    fs.writeFileSync(path.join(root, "held", name), "");
    for (let poll = 0; poll < HOLD_POLLS && !fs.existsSync(path.join(root, "release")); poll++) await sleep(20);
  },
  throw() {
    throw new Error("thrown by the probe");
  },
  crash: () =>
    new Promise(() =>
      setImmediate(() => {
        throw new Error("uncaught in the probe");
      }),
    ),
  /** "fifo" is a named pipe that nothing writes to. */
  block: (root) => void fs.readFileSync(path.join(root, "fifo")),
  exit: () => process.exit(3),
  hang: () => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 30_000),
};

export default {
  name: "probe",
  cacheable: true,
  async fixups(request) {
    const [action, name] = (request.query ?? "").split("=");
    await ACTIONS[action]?.(path.dirname(new URL(import.meta.url).pathname), name);
    request.headersOut.set("X-Pid", String(process.pid));
    request.headersOut.set("X-Thread", String(threadId));
    request.headersOut.set("X-Stack-MiB", String(resourceLimits.stackSizeMb));
  },
};
