/** The system's name service, which Node has few calls for. getent asks every source in nsswitch.conf. */
import { execFile } from "node:child_process";
import { toText } from "../http/bytes.js";
import { FileParser } from "../request/file-parser.js";
import { Refusal } from "../request/module.js";
import type { Request } from "../request/request.js";
import { WorkQueue } from "./costly-work.js";

const TIMEOUT_MS = 10_000;
/** How long an answer, and a plan that rests on it, is kept at most. */
const ANSWER_LIFETIME_MS = 5000;
const MAX_ANSWERS = 4096;
const NOT_FOUND = 2;

/** Each look-up is a process, and a client chooses the names. */
const lookUps = new WorkQueue<string | Error>("look-ups of users", 2);
const answers = new Map<string, string>();

type Database = "passwd" | "group";

const getLine = (database: Database, key: string): Promise<string | Error> =>
  new Promise((resolve) => {
    execFile("getent", [database, "--", toText(key)], { encoding: "latin1", timeout: TIMEOUT_MS }, (error, line) =>
      resolve(error && error.code !== NOT_FOUND ? error : line),
    );
  });

async function lookUp(request: Request, database: Database, name: string): Promise<string> {
  const key = `${request.inputs.nowRounded(ANSWER_LIFETIME_MS)} ${database} ${name}`;
  const line = answers.get(key) ?? (await lookUps.share(request, key, () => getLine(database, name)));
  if (line instanceof Error) {
    const kind = database === "passwd" ? "user" : "group";
    request.log("error", "core", `cannot look up the ${kind} ${name}: ${line.message.trimEnd()}`);
    request.inputs.forbidCaching("the name service failed");
    throw new Refusal(500);
  }
  if (answers.size >= MAX_ANSWERS) answers.clear();
  answers.set(key, line);
  return line;
}

/** A user's line in the form of /etc/passwd, or "" if there is no such user. */
export async function lookUpUser(request: Request, user: string): Promise<string> {
  const line = await lookUp(request, "passwd", user);
  // getent takes a number for a user's id.
  return line.startsWith(`${user}:`) ? line : "";
}

/** Both files have the id in their third field. The first entry for one counts. */
const NAMES_BY_ID = new FileParser((content) => {
  const entries = content
    .toString("latin1")
    .split("\n")
    .map((line) => line.split(":"));
  return new Map(entries.reverse().map(([name, , id]) => [id, name]));
});

/** The name of the user or group that owns the request's file. Undefined if there is no such file, or name. */
export async function ownerOfFile(request: Request, database: Database): Promise<string | undefined> {
  // With a directory's times, so that the plan ends when its owner changes.
  const info = request.filename?.startsWith("/") ? request.files.statDirectory(request.filename) : "ENOENT";
  if (typeof info === "string") return undefined;
  const id = String(database === "passwd" ? info.uid : info.gid);
  const names = request.files.load(`/etc/${database}`, NAMES_BY_ID);
  const name = typeof names === "string" ? undefined : names.parsed.get(id);
  return name ?? ((await lookUp(request, database, id)).split(":")[0] || undefined);
}
