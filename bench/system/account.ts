import { spawnSync } from "node:child_process";
import { BenchError } from "../errors.js";

export interface Account {
  readonly user: string;
  readonly group: string;
}

/** Whom the servers should run as. An ordinary user cannot switch, and gets nothing. */
export function unprivilegedAccount(): Account | undefined {
  if (process.geteuid?.() !== 0) return undefined;
  for (const user of ["www-data", "nobody"]) {
    // nobody's group is "nogroup" on some systems and "nobody" on others.
    const { status, stdout } = spawnSync("id", ["-gn", user], { encoding: "utf8" });
    if (status === 0) return { user, group: stdout.trim() };
  }
  throw new BenchError("there is no user www-data or nobody for the servers to run as; run as an ordinary user");
}
