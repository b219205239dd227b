import {
  chmodSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  rmSync,
  statSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import type { SiteFile } from "./scenario.js";

/** Servers distrust a file that has only just changed: httpd, for one, gives it a weak ETag. */
export const LONG_AGO = new Date("2020-01-01T00:00:00Z");

export interface Site {
  readonly documentRoot: string;
  readonly meanFileBytes: number;
}

/** Makes the temporary folder for sites, configurations and logs. It is removed when this process exits. */
export function createWorkspace(): string {
  const workspace = mkdtempSync(join(tmpdir(), "pinion-bench-"));
  process.once("exit", () => rmSync(workspace, { recursive: true, force: true, maxRetries: 3 }));
  chmodSync(workspace, 0o755);
  return workspace;
}

/** Writes a site that a server can still read after it has given up root, whatever the umask. */
export function writeSite(documentRoot: string, files: Iterable<SiteFile>): Site {
  let count = 0;
  let totalBytes = 0;
  for (const { path, bytes, paddedToBytes } of files) {
    const file = join(documentRoot, path);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, bytes);
    if (paddedToBytes !== undefined) truncateSync(file, paddedToBytes);
    count += 1;
    totalBytes += paddedToBytes ?? bytes.length;
  }
  for (const entry of [".", ...readdirSync(documentRoot, { recursive: true, encoding: "utf8" })]) {
    const path = join(documentRoot, entry);
    chmodSync(path, statSync(path).isDirectory() ? 0o755 : 0o644);
    utimesSync(path, LONG_AGO, LONG_AGO);
  }
  return { documentRoot, meanFileBytes: totalBytes / count };
}
