/** A file beside the PidFile, from which `-k` learns how the restart that it signalled for has ended. */
import fs from "node:fs";
import { toPath } from "../../http/bytes.js";
import { replaceFile } from "./pid-file.js";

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
    replaceFile(fileFor(pidFile), `${JSON.stringify({ version: VERSION, pid: process.pid, ...record })}\n`, 0o600);
  } catch {
    // A full disk must not prevent the restart that rotates the logs, nor leave `-k` waiting on an old record.
    removeRestartRecord(pidFile);
  }
}

/** Nothing, unless it is about this process and only the owner of the PidFile can have written it. */
export function readRestartRecord(pidFile: string, pid: number): RestartRecord | undefined {
  const { O_NOFOLLOW, O_NONBLOCK, O_RDONLY } = fs.constants;
  let fd: number | undefined;
  try {
    fd = fs.openSync(toPath(fileFor(pidFile)), O_RDONLY | O_NOFOLLOW | O_NONBLOCK);
    const { uid, mode } = fs.fstatSync(fd);
    if (uid !== fs.statSync(toPath(pidFile)).uid || (mode & 0o077) !== 0) return undefined;
    const record = JSON.parse(fs.readFileSync(fd, "utf8"));
    return record.version === VERSION && record.pid === pid ? record : undefined;
  } catch {
    return undefined;
  } finally {
    if (fd !== undefined) fs.closeSync(fd);
  }
}
