/** The real file system, for the supervisor while it reads the configuration. */
import fs from "node:fs";
import { getSystemErrorMap } from "node:util";
import { toPath } from "../http/bytes.js";
import { ConfigError } from "./errors.js";

/** "no such file or directory" rather than Node's message, which repeats the call and the path. */
export function describeError(error: unknown): string {
  const { errno, message } = error as NodeJS.ErrnoException;
  return getSystemErrorMap().get(errno ?? 0)?.[1] ?? message ?? String(error);
}

export function kindOf(path: string): "file" | "directory" | undefined {
  // A final slash leads only to a directory. A stat costs more, as it builds four dates.
  if (path !== "" && fs.existsSync(toPath(`${path}/`))) return "directory";
  return fs.existsSync(toPath(path)) ? "file" : undefined;
}

function reading<Result>(path: string, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    throw new ConfigError(`cannot read ${path}: ${describeError(error)}`);
  }
}

const MAX_FILE_MIB = 256;
const PIECE_BYTES = 64 << 10;
const TOO_LARGE = `it is larger than the limit of ${MAX_FILE_MIB} MiB`;

function readPipe(path: string): Buffer {
  const fd = fs.openSync(toPath(path), "r");
  try {
    const pieces: Buffer[] = [];
    const piece = Buffer.allocUnsafe(PIECE_BYTES);
    for (let total = 0; total <= MAX_FILE_MIB << 20; ) {
      const length = fs.readSync(fd, piece);
      if (length === 0) return Buffer.concat(pieces);
      pieces.push(Buffer.from(piece.subarray(0, length)));
      total += length;
    }
    throw new Error(TOO_LARGE);
  } finally {
    fs.closeSync(fd);
  }
}

/** A device may have no end, and a FIFO no writer. As in httpd, /dev/null is an empty file. */
export const readFile = (path: string, { mayBePipe = false } = {}): Buffer =>
  reading(path, () => {
    if (path === "/dev/null") return Buffer.alloc(0);
    const stats = fs.statSync(toPath(path));
    if (mayBePipe && stats.isFIFO()) return readPipe(path);
    if (!stats.isFile() && !stats.isDirectory()) throw new Error("it is not a regular file");
    if (stats.size > MAX_FILE_MIB << 20) throw new Error(TOO_LARGE);
    return fs.readFileSync(toPath(path));
  });

export const listDirectory = (path: string): string[] =>
  reading(path, () => fs.readdirSync(toPath(path), "latin1").sort());
