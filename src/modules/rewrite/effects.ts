/** What a rule does besides changing the URL: [E], [CO], [T] and [H]. */

import type { Request } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { formatHttpDate } from "../../http/date.js";
import type { Assignment, Rule } from "./rule.js";
import { firstOfChain, leadingInteger, type Run } from "./run.js";
import { expand, expandLazily } from "./template.js";

const TYPE_NOTE = "rewrite-forced-mimetype";
const HANDLER_NOTE = "rewrite-forced-handler";

async function assign({ name, text }: Assignment, run: Run): Promise<void> {
  const { env } = run.request;
  if (name !== undefined) return env.set(name, await expandLazily(text, run));
  const whole = await expand(text, run);
  const [expandedName = "", ...value] = whole.split(":");
  if (whole.startsWith("!")) env.unset(whole.slice(1));
  else env.set(expandedName, value.join(":"));
}

const topmost = (request: Request): Request => (request.main ? topmost(request.main) : request);

const isSet = (field: string, keyword: string): boolean => ["true", "1", keyword].includes(lowerCase(field));

function expiry(request: Request, minutes: number): string {
  const date = formatHttpDate(request.inputs.nowSecond() + 60 * minutes);
  return date.replace(/ (\w{3}) /, "-$1-");
}

function setCookie(request: Request, text: string): void {
  const fields = text.split(text.startsWith(";") ? ";" : ":").filter(Boolean);
  const [name, value, domain, lifetime = "", path = "/", secure = "", httpOnly = "", sameSite = "0"] = fields;
  const main = topmost(request);
  // Rules run again after each internal redirect, but a cookie is set once.
  const { notes } = firstOfChain(main);
  if (domain === undefined || notes.has(`${name}_rewrite`)) return;
  notes.set(`${name}_rewrite`, "set");
  const minutes = leadingInteger(lifetime);
  const attributes = [
    `${name}=${value}; path=${path}; domain=${domain}`,
    minutes !== 0 && `expires=${expiry(request, minutes)}`,
    isSet(secure, "secure") && "secure",
    isSet(httpOnly, "httponly") && "HttpOnly",
    !/^(0|false)$/i.test(sameSite) && `SameSite=${sameSite}`,
  ];
  main.errorHeadersOut.add("Set-Cookie", attributes.filter(Boolean).join("; "));
}

export async function setVariablesAndCookies(rule: Rule, run: Run): Promise<void> {
  for (const assignment of rule.variables) await assign(assignment, run);
  for (const cookie of rule.cookies) setCookie(run.request, await expand(cookie, run));
}

/** The type phase would overwrite them, so they wait in notes for `applyForced`. */
export async function rememberForced(rule: Rule, run: Run): Promise<void> {
  const type = await expand(rule.type, run);
  const handler = await expand(rule.handler, run);
  if (type) run.request.notes.set(TYPE_NOTE, lowerCase(type));
  if (handler) run.request.notes.set(HANDLER_NOTE, lowerCase(handler));
}

export function applyForced(request: Request): void {
  request.contentType = request.notes.get(TYPE_NOTE) ?? request.contentType;
  request.handler = request.notes.get(HANDLER_NOTE) ?? request.handler;
}
