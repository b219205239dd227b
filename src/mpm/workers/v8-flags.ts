import v8 from "node:v8";
import type { Addon } from "../../system/addon.js";

const V8_FLAGS = [
  // A pattern that backtracks too much is finished by V8's linear engine, where that can run it.
  "--enable-experimental-regexp-engine-on-excessive-backtracks",
  // V8 would take a burst of requests in progress for long-lived objects, and make all later ones in the old generation.
  "--no-allocation-site-pretenuring",
  // So little survives a scavenge that waking other threads for it costs more than they save.
  "--no-parallel-scavenge",
].join(" ");

/** They hold for the whole process, and void its code caches. So call it late, but before any pattern is compiled. */
export function setV8Flags(addon: Addon | undefined): void {
  // node:v8 brings twenty of Node's modules with it.
  if (addon?.setV8Flags(V8_FLAGS) !== 0) v8.setFlagsFromString(V8_FLAGS);
}
