/** Users, groups and hosts, by the system's name service. Each call waits for a program. */
import { spawnSync } from "node:child_process";
import { toText } from "../http/bytes.js";

/** It takes and gives byte strings. */
function ask(program: string, ...args: string[]): string {
  const { status, stdout } = spawnSync(program, args.map(toText), {
    encoding: "latin1",
    env: { PATH: "/usr/bin:/bin" },
  });
  return status === 0 ? stdout.trim() : "";
}

/** The number of a user or group that is written as httpd has them: a name, or "#" and the number. */
export function accountId(database: "passwd" | "group", word: string): number | undefined {
  const id = /^#(\d+)$/.exec(word)?.[1] ?? ask("getent", database, "--", word).split(":")[2];
  return id === undefined ? undefined : Number(id);
}

/** A user's own group, and then the others that have the user as a member. */
export const groupsOf = (user: string): number[] =>
  (ask("id", "-G", "--", user.replace(/^#/, "")).match(/\d+/g) ?? []).map(Number);

/** None if the name is not known. */
export const addressesOfHost = (name: string): string[] => [
  ...new Set(ask("getent", "ahosts", "--", name).match(/^\S+/gm)),
];

export interface Account {
  readonly uid: number;
  readonly gid: number;
  readonly otherGroups: readonly number[];
}

/** Whom the children run as. Undefined if that is whoever started the server. */
export function accountOf({
  user,
  group,
}: {
  user: string | undefined;
  group: string | undefined;
}): Account | undefined {
  if (process.getuid?.() !== 0 || (user ?? group) === undefined) return undefined;
  const [ownGroup, ...otherGroups] = user === undefined ? [] : groupsOf(user);
  const uid = user === undefined ? 0 : accountId("passwd", user);
  const gid = group === undefined ? ownGroup : accountId("group", group);
  if (uid === undefined || gid === undefined) throw new Error("getent does not find the User or the Group");
  return { uid, gid, otherGroups: user?.startsWith("#") ? [] : otherGroups };
}
