import fs from "node:fs";
import { describeError } from "../config/disk.js";
import { toBuffer, toPath } from "../http/bytes.js";

const { O_APPEND, O_CREAT, O_NONBLOCK, O_WRONLY } = fs.constants;

/** Adds to a file with the child's rights, unless it is longer than `maxBytes` already. Returns the cause of a failure. */
export function appendToFile(file: string, bytes: string, maxBytes: number): string | undefined {
  let fd: number | undefined;
  try {
    fd = fs.openSync(toPath(file), O_WRONLY | O_APPEND | O_CREAT | O_NONBLOCK, 0o644);
    if (fs.fstatSync(fd).size <= maxBytes) fs.writeFileSync(fd, toBuffer(bytes));
    return undefined;
  } catch (error) {
    return describeError(error);
  } finally {
    if (fd !== undefined) fs.closeSync(fd);
  }
}
