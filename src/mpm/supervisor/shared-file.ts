import fs from "node:fs";
import os from "node:os";
import path from "node:path";

function openIn(parent: string, bytes: number): number {
  const directory = fs.mkdtempSync(path.join(parent, "pinion-"));
  const file = path.join(directory, "shared");
  const fd = fs.openSync(file, "wx+", 0o600);
  try {
    fs.unlinkSync(file);
    fs.rmdirSync(directory);
    // Written out, since a mapped hole that the file system cannot fill later is SIGBUS.
    fs.writeFileSync(fd, Buffer.alloc(bytes));
    return fd;
  } catch (error) {
    fs.closeSync(fd);
    throw error;
  }
}

/** A nameless file of zeros for children to map. It may come to hold secrets, so a disk is the last resort. */
export function openSharedFile(bytes: number): number | undefined {
  for (const parent of ["/dev/shm", os.tmpdir()]) {
    try {
      return openIn(parent, bytes);
    } catch {
      // Try the next place.
    }
  }
  return undefined;
}
