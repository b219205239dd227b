import { randomInt } from "node:crypto";
import type { Classifier, Origin, Request } from "../../api/index.js";
import { formatHttpDate } from "../../http/date.js";

export interface Settings {
  /** Of the line that turned tracking on. */
  readonly tracking: Origin | undefined;
  readonly name: string;
  readonly domain: string | undefined;
  readonly lifeSeconds: number;
  readonly style: "Netscape" | "Cookie" | "Cookie2";
  readonly sameSite: string | undefined;
  readonly isSecure: boolean;
  readonly isHttpOnly: boolean;
}

function valueIn(header: string | undefined, name: string): string {
  const pairs = header?.split(/[;,][ \t]*/) ?? [];
  return pairs.find((pair) => pair.startsWith(`${name}=`) && pair !== `${name}=`)?.slice(name.length + 1) ?? "";
}

export const presenceOf = (name: string): Classifier => ({
  id: `usertrack has ${name}`,
  apply: (header) => (valueIn(header, name) ? "present" : ""),
});

export const identityIn = (name: string): Classifier => ({
  id: `usertrack value ${name}`,
  apply: (header) => valueIn(header, name),
});

function expiry({ style, lifeSeconds }: Settings, nowMs: number): string {
  if (style !== "Netscape") return `max-age=${lifeSeconds}`;
  const date = formatHttpDate(Math.floor(nowMs / 1000) + lifeSeconds);
  return `expires=${date.replace(/ (\w{3}) \d+(\d\d) /, "-$1-$2 ")}`;
}

/** Returns the client's new identity. */
export function sendCookie(request: Request, settings: Settings): string {
  const { name, domain, lifeSeconds, style, sameSite, isSecure, isHttpOnly } = settings;
  const nowMs = request.inputs.nowMs();
  const identity = `${randomInt(2 ** 32).toString(16)}.${(nowMs * 1000 + randomInt(1000)).toString(16)}`;
  const parts = [
    `${name}=${identity}`,
    "path=/",
    lifeSeconds > 0 && expiry(settings, nowMs),
    domain && `domain=${domain}`,
    domain && style === "Cookie2" && "version=1",
    sameSite && `SameSite=${sameSite}`,
    isSecure && "Secure",
    isHttpOnly && "HttpOnly",
  ];
  request.errorHeadersOut.add(style === "Cookie2" ? "Set-Cookie2" : "Set-Cookie", parts.filter(Boolean).join("; "));
  return identity;
}
