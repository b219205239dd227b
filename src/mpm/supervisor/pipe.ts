import { execFileSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";

/** A real pipe, which Node cannot make. Writing to it never blocks; reading from it does. */
export function makePipe(): { readFd: number; writeFd: number } {
  const directory = fs.mkdtempSync(path.join(os.tmpdir(), "pinion-"));
  const name = path.join(directory, "log");
  const { O_NONBLOCK, O_RDONLY, O_WRONLY } = fs.constants;
  try {
    execFileSync("mkfifo", ["-m", "600", name]);
    const readFd = fs.openSync(name, O_RDONLY | O_NONBLOCK);
    return { readFd, writeFd: fs.openSync(name, O_WRONLY | O_NONBLOCK) };
  } finally {
    fs.rmSync(directory, { recursive: true });
  }
}
