/** BalancerPersist: a file beside the PidFile, in which balancer-manager's changes outlast the server. */
import fs from "node:fs";
import zlib from "node:zlib";
import { toPath } from "../../http/bytes.js";
import { ROW_COUNT_OFFSET } from "../../system/shared-cells.js";
import { replaceFile } from "./pid-file.js";
import { readPrivateFile } from "./private-file.js";

const VERSION = 1;

const fileFor = (pidFile: string): string => `${pidFile}.balancers`;

export function saveBalancers(pidFile: string, records: Buffer): void {
  const text = JSON.stringify({ version: VERSION, records: zlib.gzipSync(records).toString("base64") });
  replaceFile(fileFor(pidFile), `${text}\n`, { mode: 0o600 });
}

/** Undefined if there is no file. It names upstreams, so one that another user could have written is not believed. */
export function loadBalancers(pidFile: string): Buffer | undefined {
  const file = fileFor(pidFile);
  if (!fs.existsSync(toPath(file))) return undefined;
  try {
    const { version, records } = JSON.parse(readPrivateFile(file, process.geteuid?.()));
    if (version !== VERSION) throw new Error(`its format is version ${version}, not ${VERSION}`);
    const bytes = zlib.gunzipSync(Buffer.from(records, "base64"), { maxOutputLength: ROW_COUNT_OFFSET });
    if (bytes.length !== ROW_COUNT_OFFSET) throw new Error("it is cut short");
    return bytes;
  } catch (error) {
    throw new Error(`cannot use ${file}: ${(error as Error).message}`);
  }
}
