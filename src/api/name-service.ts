/** The system's name service, which Node has few calls for. getent asks every source in nsswitch.conf. */
import { execFile } from "node:child_process";
import { toText } from "../http/bytes.js";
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

const getPasswdLine = (user: string): Promise<string | Error> =>
  new Promise((resolve) => {
    execFile("getent", ["passwd", "--", toText(user)], { encoding: "latin1", timeout: TIMEOUT_MS }, (error, line) =>
      resolve(error && error.code !== NOT_FOUND ? error : line),
    );
  });

/** A user's line in the form of /etc/passwd, or "" if there is no such user. */
export async function lookUpUser(request: Request, user: string): Promise<string> {
  const key = `${request.inputs.nowRounded(ANSWER_LIFETIME_MS)} ${user}`;
  const line = answers.get(key) ?? (await lookUps.share(request, key, () => getPasswdLine(user)));
  if (line instanceof Error) {
    request.log("error", "core", `cannot look up the user ${user}: ${line.message.trimEnd()}`);
    request.inputs.forbidCaching("the name service failed");
    throw new Refusal(500);
  }
  if (answers.size >= MAX_ANSWERS) answers.clear();
  answers.set(key, line);
  // getent takes a number for a user's id.
  return line.startsWith(`${user}:`) ? line : "";
}
