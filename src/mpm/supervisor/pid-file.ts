import fs from "node:fs";
import { describeError } from "../../config/disk.js";
import { ConfigError } from "../../config/errors.js";
import { toPath } from "../../http/bytes.js";

function readPid(file: string): number | undefined {
  try {
    const pid = Number(fs.readFileSync(toPath(file), "latin1").trim());
    return Number.isInteger(pid) && pid > 0 ? pid : undefined;
  } catch {
    return undefined;
  }
}

/** Where /proc cannot be asked, it is taken to be. */
function isPinion(pid: number): boolean {
  try {
    const [, name = ""] = /^\d+ \((.*)\) [^Z]/.exec(fs.readFileSync(`/proc/${pid}/stat`, "latin1")) ?? [];
    if (name !== "apache2" && name !== "httpd") return /^pinion(?!:)/.test(name);
    // In httpd's place it goes by httpd's name, and only its program tells the two apart.
    return /\/node[^/]*$/.test(fs.readlinkSync(`/proc/${pid}/exe`));
  } catch {
    return true;
  }
}

/** The id in a PidFile, if it is that of a running Pinion. After a crash, the id may have gone to another program. */
export function runningPid(file: string | undefined): number | undefined {
  const pid = file === undefined ? undefined : readPid(file);
  if (pid === undefined || pid === process.pid) return undefined;
  try {
    process.kill(pid, 0);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EPERM") return undefined;
  }
  return isPinion(pid) ? pid : undefined;
}

/** Written whole and renamed, so that a reader never sees a part. */
export function replaceFile(file: string, content: string, { mode = 0o644, isDurable = false } = {}): void {
  const draft = toPath(`${file}.${process.pid}`);
  try {
    fs.rmSync(draft, { force: true });
    const fd = fs.openSync(draft, "wx", mode);
    try {
      fs.writeFileSync(fd, content);
      fs.fchmodSync(fd, mode);
      if (isDurable) fs.fsyncSync(fd);
    } finally {
      fs.closeSync(fd);
    }
    fs.renameSync(draft, toPath(file));
  } catch (error) {
    throw new ConfigError(`cannot write ${file}: ${describeError(error)}`);
  }
}

export function writePid(file: string | undefined): void {
  // Left alone if it is right, so that a full disk does not prevent the restart that rotates the logs.
  if (file !== undefined && readPid(file) !== process.pid) replaceFile(file, `${process.pid}\n`);
}

export const holdsPid = (file: string | undefined): file is string =>
  file !== undefined && readPid(file) === process.pid;

export function removePid(file: string | undefined): void {
  if (holdsPid(file)) fs.rmSync(toPath(file), { force: true });
}
