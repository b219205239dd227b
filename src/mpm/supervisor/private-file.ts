import fs from "node:fs";
import { toPath } from "../../http/bytes.js";

/** Throws unless the file is this user's alone. */
export function readPrivateFile(file: string, owner: number | undefined): string {
  const { O_NOFOLLOW, O_NONBLOCK, O_RDONLY } = fs.constants;
  const fd = fs.openSync(toPath(file), O_RDONLY | O_NOFOLLOW | O_NONBLOCK);
  try {
    const { uid, mode } = fs.fstatSync(fd);
    if (uid !== owner || (mode & 0o077) !== 0) throw new Error("it is open to other users");
    return fs.readFileSync(fd, "utf8");
  } finally {
    fs.closeSync(fd);
  }
}
