/** What starting a program takes, whether a worker starts it for a request or the supervisor keeps it running. */
import type { ChildProcess } from "node:child_process";
import fs from "node:fs";
import type { Readable } from "node:stream";
import { toPath } from "../http/bytes.js";

const MAX_LINE_BYTES = 8192;

/** execvp hands a file of any other kind to /bin/sh. */
export function checkRunnable(file: string): void {
  fs.accessSync(toPath(file), fs.constants.X_OK);
  if (!fs.statSync(toPath(file)).isFile()) throw new Error("it is not a regular file");
  const start = Buffer.alloc(4);
  let descriptor: number;
  try {
    descriptor = fs.openSync(toPath(file), "r");
  } catch {
    // A binary may be executable and unreadable, and a shell could not read it either.
    return;
  }
  fs.readSync(descriptor, start);
  fs.closeSync(descriptor);
  if (!/^(#!|\x7fELF)/.test(start.toString("latin1"))) throw new Error('it is no binary and does not start with "#!"');
}

export function signalGroup({ pid }: ChildProcess, signal: NodeJS.Signals): boolean {
  try {
    return pid !== undefined && process.kill(-pid, signal);
  } catch {
    // Every process of the group has ended.
    return false;
  }
}

export function logLines(stream: Readable | null, logError: (line: string) => void): void {
  let partial = "";
  stream?.setEncoding("latin1").on("data", (text: string) => {
    const lines = (partial + text).split(/\r?\n/);
    partial = (lines.at(-1)?.length ?? 0) < MAX_LINE_BYTES ? (lines.pop() ?? "") : "";
    for (const line of lines) logError(line);
  });
  stream?.on("end", () => partial && logError(partial)).on("error", (error) => logError(error.message));
}
