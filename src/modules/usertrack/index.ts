import { type Arguments, type Directive, defineModule, mentions, type Request, splitWords } from "../../api/index.js";
import { secondsInPeriod } from "../../api/period.js";
import { lowerCase } from "../../http/bytes.js";
import { identityIn, presenceOf, type Settings, sendCookie } from "./cookie.js";

/** A later year would not fit a date's four digits. */
const MAX_LIFE_SECONDS = 1000 * 365 * 86_400;
const STYLES = {
  Netscape: "Netscape",
  Cookie: "Cookie",
  RFC2109: "Cookie",
  Cookie2: "Cookie2",
  RFC2965: "Cookie2",
} as const;

function readLife(args: Arguments): number {
  const period = lowerCase(args.word());
  // As in httpd, only the first number counts in "1 day 2".
  const [, seconds] = /^(?:plus +(?=\d+$))?(\d(?:.*\d)?)$/s.exec(period) ?? [];
  return Math.min(seconds ? Number.parseInt(seconds, 10) : secondsInPeriod(args, splitWords(period)), MAX_LIFE_SECONDS);
}

function readMatching(args: Arguments, pattern: RegExp, fault: string): string {
  const word = args.word();
  return pattern.test(word) ? word : args.fail(`"${word}" ${fault}`);
}

const NOTE_USE = /\{cookie\}n|ENV:cookie\}|(?:note|env)[ \t]*[:(][ \t'"]*cookie\b/i;
const noteUsers = new WeakMap<object, boolean>();

function usesNote({ exchange }: Request): boolean {
  const { snapshot } = exchange.engine.configuration;
  const isUsed = noteUsers.get(snapshot) ?? mentions(snapshot, NOTE_USE);
  noteUsers.set(snapshot, isUsed);
  return isUsed;
}

function track(request: Request, settings: Settings): void {
  const { tracking, name } = settings;
  if (!tracking || request.main) return;
  if (!request.headersIn.classify("Cookie", presenceOf(name))) {
    request.notes.set("cookie", sendCookie(request, settings));
    request.explain(tracking, `sets the cookie ${name}`);
  } else if (usesNote(request)) {
    // Reading the value gives each client a plan of its own, so it is only read if it is wanted.
    request.notes.set("cookie", request.headersIn.classify("Cookie", identityIn(name)));
  }
}

const directive = (
  summary: string,
  syntax: string,
  read: (args: Arguments) => Partial<Settings>,
): Directive<Settings> => ({
  summary,
  syntax,
  context: "anywhere",
  override: "FileInfo",
  read,
});

export default defineModule<Settings>({
  name: "usertrack",
  summary: "Gives each client a cookie, by which logs can follow it.",
  idlesByDefault: true,
  defaults: {
    tracking: undefined,
    name: "Apache",
    domain: undefined,
    lifeSeconds: 0,
    style: "Netscape",
    sameSite: undefined,
    isSecure: false,
    isHttpOnly: false,
  },
  directives: {
    CookieTracking: directive(
      "Sends the cookie to a client that lacks it. Log it with %{cookie}n. Unlike in httpd, a returning client has that note only if the server's configuration names it.",
      "On|Off",
      (args) => ({ tracking: args.flag() ? args.origin : undefined }),
    ),
    CookieName: directive('The name of the cookie, in place of "Apache".', "name", (args) => ({
      name: readMatching(args, /^[^\0-\x1f]+$/, "is not a cookie's name"),
    })),
    CookieDomain: directive("The domain that the cookie is for.", "domain", (args) => ({
      domain: readMatching(args, /^\..*\./, "must start with a dot and hold another"),
    })),
    CookieExpires: directive('How long the cookie lasts, in seconds or as "2 weeks 3 days".', "period", (args) => ({
      lifeSeconds: readLife(args),
    })),
    CookieStyle: directive("The form of the header.", "Netscape|Cookie|Cookie2|RFC2109|RFC2965", (args) => ({
      style: STYLES[args.choice("Netscape", "Cookie", "Cookie2", "RFC2109", "RFC2965")],
    })),
    CookieSameSite: directive("Adds the SameSite attribute.", "None|Lax|Strict", (args) => ({
      sameSite: args.choice("None", "Lax", "Strict"),
    })),
    CookieSecure: directive("Adds the Secure attribute.", "On|Off", (args) => ({ isSecure: args.flag() })),
    CookieHTTPOnly: directive("Adds the HttpOnly attribute.", "On|Off", (args) => ({ isHttpOnly: args.flag() })),
  },
  order: { fixups: -30 },
  fixups: track,
});
