/** Opens the logs, with the supervisor's rights. Children inherit the descriptors. */

import fs from "node:fs";
import { describeError } from "../../config/disk.js";
import { ConfigError } from "../../config/errors.js";
import type { Policy } from "../../config/policy.js";
import { toPath } from "../../http/bytes.js";
import type { LogHandle } from "../../log/log-file.js";
import { STANDARD_ERROR } from "../../log/logs.js";
import { isSyslog } from "../../log/syslog.js";
import { PipedLog } from "./piped-log.js";
import { SyslogRelay } from "./syslog-relay.js";

const { O_APPEND, O_CREAT, O_NONBLOCK, O_WRONLY } = fs.constants;
const STANDARD_STREAM = /^\/dev\/std(out|err)$|^\/(?:dev|proc\/self)\/fd\/([12])$/;

export interface OpenLog extends LogHandle {
  close(): void | Promise<void>;
}

function openFile(path: string): OpenLog {
  const fd = fs.openSync(toPath(path), O_WRONLY | O_APPEND | O_CREAT | O_NONBLOCK, 0o644);
  return { fd, kind: fs.fstatSync(fd).isFile() ? "file" : "pipe", close: () => fs.closeSync(fd) };
}

/** Opening a pipe or terminal afresh gives a descriptor that can be non-blocking without affecting its other users. */
function openStandardStream(fd: number): OpenLog {
  if (fs.fstatSync(fd).isFile()) return { fd, kind: "file", close() {} };
  try {
    return openFile(`/proc/self/fd/${fd}`);
  } catch {
    return { fd, kind: "device", close() {} };
  }
}

function open(target: string, serverRoot: string, report: (text: string) => void): OpenLog {
  const [, name, number] = STANDARD_STREAM.exec(target) ?? [];
  try {
    if (isSyslog(target)) return new SyslogRelay();
    if (target.startsWith("|")) return new PipedLog(target, serverRoot, report);
    return name || number ? openStandardStream(Number(number ?? (name === "out" ? 1 : 2))) : openFile(target);
  } catch (error) {
    throw new ConfigError(`cannot open the log ${target}: ${describeError(error)}`);
  }
}

/** Opens all of a configuration's logs, or none. */
export function openLogs(policy: Policy, serverRoot: string, report: (text: string) => void): Map<string, OpenLog> {
  const targets = policy.servers.flatMap(({ errorLog, logTargets }) => [
    errorLog.target ?? STANDARD_ERROR,
    ...logTargets,
  ]);
  const logs = new Map<string, OpenLog>();
  try {
    for (const target of new Set(targets)) logs.set(target, open(target, serverRoot, report));
    return logs;
  } catch (error) {
    for (const log of logs.values()) void log.close();
    throw error;
  }
}
