/** User and Group. */
import { spawnSync } from "node:child_process";
import type { Problems } from "../config/errors.js";
import type { Policy } from "../config/policy.js";

export const isRoot = (): boolean => process.getuid?.() === 0;

const nameOrId = (word: string): string | number => (/^#\d+$/.test(word) ? Number(word.slice(1)) : word);

/** A user's own group, which Node has no call for. */
function groupOf(user: string | number): number {
  const { stdout } = spawnSync("id", ["-g", "--", String(user)], { encoding: "latin1" });
  if (!/^\d+\s*$/.test(stdout ?? ""))
    throw new Error(`the user ${user} does not exist or has no group; check User and Group`);
  return Number(stdout);
}

function takeGroups(user: string | number | undefined, group: string | number): void {
  process.setgid?.(group);
  if (typeof user === "string")
    (process as { initgroups?(user: string, group: string | number): void }).initgroups?.(user, group);
  else process.setgroups?.([group]);
}

function idOf(user: string | number): number {
  process.seteuid?.(user);
  const id = process.geteuid?.() as number;
  process.seteuid?.(0);
  return id;
}

/** Takes on User and Group for good, if the process is root's. `confine` runs as root, once no name is left to look up. */
export function dropPrivileges(policy: Pick<Policy, "user" | "group">, confine?: () => void): void {
  if (!isRoot()) return;
  const user = policy.user === undefined ? undefined : nameOrId(policy.user);
  const group = policy.group === undefined ? user !== undefined && groupOf(user) : nameOrId(policy.group);
  if (group !== false) takeGroups(user, group);
  const id = confine && user !== undefined ? idOf(user) : user;
  confine?.();
  if (id !== undefined) process.setuid?.(id);
}

/** What is wrong with User and Group, found by trying each as the effective identity. Only root can tell. */
export function checkIdentity({ user, group }: Policy, problems: Problems): void {
  if (!isRoot()) return;
  const ownGroup = process.getegid?.() ?? 0;
  const attempt = (directive: "User" | "Group", word: string | undefined, take: typeof process.seteuid): void => {
    try {
      if (word !== undefined) take?.(nameOrId(word));
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      const cause = code === "ERR_UNKNOWN_CREDENTIAL" ? "does not exist" : `cannot be taken on: ${message}`;
      problems.error(problems.origins.get(directive), `the ${directive.toLowerCase()} ${word} ${cause}`);
    }
  };
  attempt("Group", group, process.setegid);
  attempt("User", user, process.seteuid);
  process.seteuid?.(0);
  process.setegid?.(ownGroup);
}
