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

export const readFile = (path: string): Buffer => reading(path, () => fs.readFileSync(toPath(path)));

export const listDirectory = (path: string): string[] =>
  reading(path, () => fs.readdirSync(toPath(path), "latin1").sort());
