import { download } from "../check.js";
import { BenchError } from "../errors.js";

export const STATUS_DIRECTIVES = ["<Location /server-status>", "SetHandler server-status", "</Location>"];

/** One number from `?auto`. */
export async function readStatus(origin: string, key: string): Promise<number> {
  const { body } = await download(origin, "/server-status?auto");
  const line = body
    .toString()
    .split("\n")
    .find((candidate) => candidate.startsWith(`${key}: `));
  if (line === undefined) throw new BenchError(`the status page has no ${key}`);
  return Number(line.slice(key.length + 2));
}
