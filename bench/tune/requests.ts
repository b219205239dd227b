/** Which requests the trials send. */
import { type Dirent, readdirSync } from "node:fs";
import { ConfigError } from "../../src/config/errors.js";
import { hexByte, toPath } from "../../src/http/bytes.js";
import type { Copy, Host } from "./copy.js";
import { Helper, until } from "./helper.js";

export const MAX_REQUESTS = 100_000;

export interface Screening {
  readonly copy: Copy;
  readonly paths: readonly string[];
  readonly allowedMs: number;
}

export interface Screened {
  readonly path: string;
  readonly status: number;
  /** Whether it needs an upstream or a program. */
  readonly reachesOut: boolean;
  readonly heldBytes: number;
  readonly holdsFile: boolean;
}

export const headersFor = ({ authority }: Host): Record<string, string> => ({
  Host: authority,
  "User-Agent": "Mozilla/5.0 (compatible; pinion tune)",
  Accept: "*/*",
  "Accept-Encoding": "gzip, br",
});

const PATH_LINE = /^[ \t]*(\/[!-~\x80-\xff]*)[ \t\r]*$/;
const LOG_LINE = /^[^"]*"GET (\/[!-~]*) HTTP\/[\d.]+"/;

/** Repeats are kept, so that a log's popular URLs stay popular. */
export const parsePaths = (text: string): string[] =>
  text.split("\n").flatMap((line) => (PATH_LINE.exec(line) ?? LOG_LINE.exec(line))?.[1] ?? []);

function entriesOf(directory: string): Dirent[] {
  try {
    return readdirSync(toPath(directory), { withFileTypes: true, encoding: "latin1" });
  } catch {
    // What cannot be listed has nothing to offer.
    return [];
  }
}

/** Hidden names are passed over, and links to directories are not followed. */
export function pathsUnder(root: string): string[] {
  const paths: string[] = [];
  const directories = [""];
  for (const directory of directories) {
    for (const entry of entriesOf(root + directory).filter(({ name }) => !name.startsWith("."))) {
      (entry.isDirectory() ? directories : paths).push(`${directory}/${entry.name}`);
    }
    if (paths.length >= MAX_REQUESTS) break;
  }
  return paths.map((path) => path.replace(/[^\w/.~-]/g, (char) => `%${hexByte(char)}`));
}

/** The result lacks the paths that there was no time for. */
export async function screen(screening: Screening, deadlineMs: number): Promise<Screened[]> {
  const helper = new Helper<Screened[]>("screen-main.js", screening);
  try {
    const screened = await until(deadlineMs, helper.answer);
    if (!screened) throw new ConfigError("the time ran out while the URLs were checked; raise --time");
    return screened;
  } finally {
    await helper.stop();
  }
}
