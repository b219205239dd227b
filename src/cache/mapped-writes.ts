/**
 * A write through a mapping raises no event, and changes the file's times only if it finds the page clean. So until a
 * changed file has been written back, only its content can tell whether a copy of it is still true.
 */
import fs from "node:fs";
import type { FileFact } from "../plan/file-facts.js";
import { fileCalls } from "../system/file-calls.js";
import { mounts } from "../system/mounts.js";

/** By default the kernel starts to write a page back within 35 s. */
const WRITEBACK_MS = 45_000;
const NEVER_WRITTEN_BACK = new Set(["tmpfs", "ramfs"]);

export const mayBeDirty = ({ path, changedMs }: FileFact, wallMs: number): boolean =>
  changedMs !== 0 && (wallMs - changedMs < WRITEBACK_MS || NEVER_WRITTEN_BACK.has(mounts.ofPath(path).type));

/** For a file that may be dirty, and so is in memory. */
export function hasContent(path: string, copy: Uint8Array): boolean {
  const opened = fileCalls.open(path, copy.length);
  if (typeof opened === "string") return false;
  if (typeof opened.source !== "number") return opened.source.equals(copy);
  fs.closeSync(opened.source);
  return false;
}
