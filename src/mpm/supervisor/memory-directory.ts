/** A directory in memory that one generation's children share, and that ends with them. */
import { execFile } from "node:child_process";
import fs from "node:fs";
import type { Policy } from "../../config/policy.js";
import { type Account, accountOf } from "../../system/accounts.js";
import { makeFolder } from "./programs/launch.js";

export class MemoryDirectory {
  /** Undefined if no server needs it, or it could not be made. */
  readonly path: string | undefined;
  private readonly account: Account | undefined;

  constructor(policy: Policy, logError: (text: string) => void) {
    if (!policy.servers.some(({ needsMemoryDirectory }) => needsMemoryDirectory)) return;
    try {
      this.account = accountOf(policy);
      const path = makeFolder();
      if (this.account) fs.chownSync(path, this.account.uid, this.account.gid);
      this.path = path;
    } catch (error) {
      logError(`CacheSocache is off, as its directory cannot be made: ${(error as Error).message}`);
    }
  }

  /** With the children's rights, since their user could put a symlink in root's way. */
  async remove(): Promise<void> {
    const { path, account } = this;
    if (path === undefined) return;
    await new Promise((resolve) =>
      execFile("/bin/rm", ["-rf", path], { uid: account?.uid, gid: account?.gid }, resolve),
    );
  }
}
