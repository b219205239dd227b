/** ChrootDir. */
import fs from "node:fs";
import { describeError } from "../config/disk.js";
import type { Problems } from "../config/errors.js";
import type { Policy } from "../config/policy.js";
import { toPath } from "../http/bytes.js";
import { checked, loadAddon } from "../system/addon.js";
import { fixMountTable } from "../system/mounts.js";

/** Call it before a child starts any thread. Returns the step that enters the directory, which takes root's rights. */
export function prepareChroot(directory: string): () => void {
  const attempt = (step: () => void): void => {
    try {
      step();
    } catch (error) {
      throw new Error(`cannot enter ChrootDir ${directory}: ${describeError(error)}`);
    }
  };
  const addon = loadAddon();
  if (typeof addon === "string") throw new Error(`ChrootDir needs the native addon (${addon}); try \`pinion rebuild\``);
  if (process.getuid?.() !== 0) throw new Error("ChrootDir needs the server to be started by root");
  attempt(() => fixMountTable(fs.realpathSync.native(toPath(directory), "latin1")));
  return () => attempt(() => checked(addon.changeRoot(directory)));
}

export function checkChroot({ chrootDirectory, php }: Policy, problems: Problems): void {
  if (chrootDirectory === undefined) return;
  const warn = (text: string): void => problems.warn(problems.origins.get("ChrootDir"), text);
  if (php)
    warn("PHP scripts will fail, as PHP would run outside ChrootDir; use proxy_fcgi and a pool with its own chroot");
  if (problems.origins.has("fcgid_module"))
    warn("fcgid's programs will fail, as they would run outside ChrootDir; start them apart, and use proxy_fcgi");
}
