import {
  type Arguments,
  append,
  DECLINED,
  defineModule,
  FileParser,
  OK,
  type Origin,
  type Request,
  type Verdict,
} from "../../api/index.js";
import { lookUpUser } from "../../api/name-service.js";
import { lowerCase } from "../../http/bytes.js";
import { escapePath, isUrl } from "../../http/uri.js";

interface Settings {
  readonly places: readonly string[];
  readonly origin: Origin | undefined;
  readonly isForEveryone: boolean;
  /** Both in lower case. */
  readonly enabled: readonly string[];
  readonly disabled: readonly string[];
}

const HOMES = new FileParser((content) => {
  const accounts = content
    .toString("latin1")
    .split("\n")
    .map((line) => line.split(":"));
  // The first entry for a name is the one that counts.
  return new Map(accounts.reverse().map((fields) => [fields[0], fields[5]]));
});

/** Whether users may come from anywhere but /etc/passwd. */
const HAS_OTHER_SOURCES = new FileParser((content) => {
  const sources = /^[ \t]*passwd:([^#\n]*)/m.exec(content.toString("latin1"))?.[1] ?? "";
  return sources.replaceAll("files", "").trim() !== "";
});

/** What a name service may call a user. No program is started for anything else. */
const USER_NAME = /^[\w\x80-\xff][\w\x80-\xff.@$+\\ -]{0,255}$/;

async function homeOf(request: Request, user: string): Promise<string | undefined> {
  const homes = request.files.load("/etc/passwd", HOMES);
  if (typeof homes === "string") request.log("error", "userdir", `cannot read /etc/passwd: ${homes}`);
  else if (homes.parsed.has(user)) return homes.parsed.get(user);
  const others = request.files.load("/etc/nsswitch.conf", HAS_OTHER_SOURCES);
  if (typeof others === "string" || !others.parsed || !USER_NAME.test(user)) return undefined;
  return (await lookUpUser(request, user)).split(":")[5];
}

const isRedirect = (place: string): boolean => isUrl(place) && place.includes("*");

/** httpd's manual promises more of a URL than httpd does; sites depend on what it does. */
function checkPlace(args: Arguments, place: string): string {
  if (!isUrl(place)) return place;
  if (!isRedirect(place)) args.warn(`UserDir: as in httpd, ${place} redirects nobody; end it with * for the name`);
  else if (!/\*\/?$/.test(place)) args.warn(`UserDir: as in httpd, what follows the * of ${place} is left out`);
  return place.replace(/\*.*/, "*");
}

function readUserDir(args: Arguments): Partial<Settings> {
  const words = args.oneOrMore();
  const [keyword = "", ...users] = words.map(lowerCase);
  if (!/^(en|dis)abled?$/.test(keyword))
    return { places: words.map((word) => checkPlace(args, word)), origin: args.origin };
  const isEnabling = keyword.startsWith("en");
  if (users.length === 0) return { isForEveryone: isEnabling };
  return isEnabling ? { enabled: users } : { disabled: users };
}

const withUser = (place: string, user: string): string =>
  place.includes("*") ? place.replace("*", () => user) : `${place.replace(/\/$/, "")}/${user}`;

async function directoryFor(request: Request, place: string, user: string): Promise<string | undefined> {
  if (place.startsWith("/")) return withUser(place, user);
  const home = await homeOf(request, user);
  return home && `${home}/${place.slice(place.indexOf("*") + 1)}`;
}

function isServed(user: string, { isForEveryone, enabled, disabled }: Settings): boolean {
  const key = lowerCase(user);
  return !/^\.{0,2}$/.test(user) && !disabled.includes(key) && (isForEveryone || enabled.includes(key));
}

async function translate(request: Request, settings: Settings): Promise<Verdict> {
  const { places, origin } = settings;
  const [prefix = "", user = ""] = /^\/~([^/]*)/.exec(request.uri) ?? [];
  if (!isServed(user, settings)) return DECLINED;
  const rest = request.uri.slice(prefix.length);
  for (const [index, place] of places.entries()) {
    if (isRedirect(place)) {
      // The name may stand in the URL's host, where "@" or ":" would change which host is meant.
      const location =
        withUser(place, escapePath(user).replaceAll("@", "%40").replaceAll(":", "%3a")) + escapePath(rest);
      request.headersOut.set("Location", location);
      request.explain(origin, `redirects to ${location}`);
      return 302;
    }
    const directory = await directoryFor(request, place, user);
    if (!directory || (index < places.length - 1 && !request.files.stat(directory))) continue;
    request.filename = directory + rest;
    request.context = { prefix, documentRoot: directory };
    request.notes.set("mod_userdir_user", user);
    request.explain(origin, `maps to ${request.filename}`);
    return OK;
  }
  return DECLINED;
}

export default defineModule<Settings>({
  name: "userdir",
  summary: "Serves /~user/ from a directory of that user's.",
  idlesByDefault: true,
  defaults: { places: [], origin: undefined, isForEveryone: true, enabled: [], disabled: [] },
  repeat: { enabled: append, disabled: append },
  directives: {
    UserDir: {
      summary:
        "Where /~user/ leads: the first that exists of a directory in the user's home, an absolute path, or a URL that ends in * to redirect to. A * stands for the name. The home of a user who is not in /etc/passwd, such as one from LDAP, is kept for up to 5 seconds.",
      syntax: "place ... | enabled [user ...] | disabled [user ...]",
      context: "server",
      read: readUserDir,
    },
  },
  translate: (request, settings) =>
    settings.places.length > 0 && request.uriText.startsWith("/~") ? translate(request, settings) : DECLINED,
});
