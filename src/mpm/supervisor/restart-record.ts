/** A file beside the PidFile, from which `-k` learns how the restart that it signalled for has ended. */
import fs from "node:fs";
import { toPath } from "../../http/bytes.js";
import { replaceFile } from "./pid-file.js";
import { readPrivateFile } from "./private-file.js";

const VERSION = 1;

export interface RestartRecord {
  /** How many restarts have begun to read the configuration, and how many of those are over. */
  readonly begun: number;
  readonly ended: number;
  /** Why the last one to end failed. */
  readonly failure?: string | undefined;
}

const fileFor = (pidFile: string): string => `${pidFile}.restart`;

export function removeRestartRecord(pidFile: string | undefined): void {
  try {
    if (pidFile !== undefined) fs.unlinkSync(toPath(fileFor(pidFile)));
  } catch {
    // There is none, or it is another user's, which no reader believes.
  }
}

export function writeRestartRecord(pidFile: string | undefined, record: RestartRecord): void {
  if (pidFile === undefined) return;
  try {
    // A failure may quote the configuration, so only the server's own user may read it.
    replaceFile(fileFor(pidFile), `${JSON.stringify({ version: VERSION, pid: process.pid, ...record })}\n`, {
      mode: 0o600,
    });
  } catch {
    // A full disk must not prevent the restart that rotates the logs, nor leave `-k` waiting on an old record.
    removeRestartRecord(pidFile);
  }
}

/** Nothing, unless it is about this process and only the owner of the PidFile can have written it. */
export function readRestartRecord(pidFile: string, pid: number): RestartRecord | undefined {
  try {
    const record = JSON.parse(readPrivateFile(fileFor(pidFile), fs.statSync(toPath(pidFile)).uid));
    return record.version === VERSION && record.pid === pid ? record : undefined;
  } catch {
    return undefined;
  }
}
