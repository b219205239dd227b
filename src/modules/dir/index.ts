import {
  type Arguments,
  append,
  associative,
  DECLINED,
  defineModule,
  OK,
  type Request,
  selfUrl,
  type Verdict,
} from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { isRedirect } from "../../http/status.js";
import { escapePath, withQuery } from "../../http/uri.js";

interface Indexes {
  readonly names: readonly string[];
  /** Whether the earlier lines of its section are forgotten. */
  readonly resets?: boolean;
}

interface Settings {
  readonly indexes: Indexes;
  readonly addsSlash: boolean;
  /** The status to redirect to the index with, or 0 to serve it in place. */
  readonly indexRedirect: number;
  readonly checksHandler: boolean;
  readonly fallback: string | undefined;
}

function redirect(request: Request, status: number, target: string): number {
  request.headersOut.set("Location", selfUrl(request, target));
  return status;
}

/** Serves the first of these local URLs that is a file. */
async function serveFirst(request: Request, names: readonly string[], redirectStatus: number): Promise<Verdict> {
  let failure: Verdict;
  for (const [index, name] of names.entries()) {
    const found = await request.lookUp(name, request.lazyQuery);
    const { status } = found;
    if (status === 200 && (found.file?.kind === "file" || found.handler === "proxy-server")) {
      if (redirectStatus) return redirect(request, redirectStatus, escapePath(found.uri));
      request.adopt(found);
      return OK;
    }
    if (isRedirect(status) || ((status === 401 || status === 406) && index === names.length - 1)) {
      request.adoptHeaders(found);
      return status;
    }
    if (status !== 200 && status !== 404) failure = status;
  }
  return failure;
}

function readIndexRedirect(args: Arguments): number {
  if (/^\d/.test(args.peek() ?? "")) return args.integer(300, 399);
  return { On: 302, Off: 0, permanent: 301, temp: 302, seeother: 303 }[
    args.choice("On", "Off", "permanent", "temp", "seeother")
  ];
}

const joinIndexes = associative(
  (earlier: Indexes, later: Indexes): Indexes =>
    later.resets ? later : { ...earlier, names: append(earlier.names, later.names) },
);

const where = { context: "anywhere", override: "Indexes" } as const;

export default defineModule<Settings>({
  name: "dir",
  summary: "Serves a directory's index file, and adds the slash that its URL lacks.",
  defaults: {
    indexes: { names: ["index.html"] },
    addsSlash: true,
    indexRedirect: 0,
    checksHandler: false,
    fallback: undefined,
  },
  repeat: { indexes: joinIndexes },
  directives: {
    DirectoryIndex: {
      summary: "Files to look for when a directory is requested.",
      syntax: "disabled|local-url ...",
      default: "index.html",
      ...where,
      read(args) {
        const words = args.rest();
        // As in httpd, an empty word ends the list.
        const names = words.includes("") ? words.slice(0, words.indexOf("")) : words;
        const resets = names.length === 0 || lowerCase(names.join(" ")) === "disabled";
        return { indexes: { names: resets ? [] : names, resets } };
      },
    },
    DirectorySlash: {
      summary: "Whether a directory's URL without a final slash is redirected to the one with it.",
      syntax: "On|Off",
      default: "On",
      ...where,
      read: (args) => ({ addsSlash: args.flag() }),
    },
    DirectoryIndexRedirect: {
      summary: "Redirects to the index file's own URL instead of serving it.",
      syntax: "On|Off|permanent|temp|seeother|3xx",
      default: "Off",
      ...where,
      read: (args) => ({ indexRedirect: readIndexRedirect(args) }),
    },
    DirectoryCheckHandler: {
      summary: "Whether a directory that has a handler is left to it.",
      syntax: "On|Off",
      default: "Off",
      ...where,
      read: (args) => ({ checksHandler: args.flag() }),
    },
    FallbackResource: {
      summary: "What to serve for a URL that maps to no file.",
      syntax: "disabled|local-url",
      ...where,
      read: (args) => ({ fallback: args.accept("disabled") ? undefined : args.word() }),
    },
  },
  order: { fixups: 10 },
  fixups(request, settings) {
    const { file, handler } = request;
    if (!file && handler === undefined && settings.fallback) return serveFirst(request, [settings.fallback], 0);
    if (file?.kind !== "directory") return DECLINED;
    const { uri } = request;
    if (!uri.endsWith("/")) {
      if (!settings.addsSlash || (request.env.has("redirect-carefully") && request.method !== "GET")) return DECLINED;
      return redirect(request, 301, withQuery(`${escapePath(uri)}/`, request.query));
    }
    // A per-directory rewrite has already chosen another URL, and waits for the handler phase to go there.
    if (handler === "redirect-handler" || (settings.checksHandler && handler !== undefined)) return DECLINED;
    return serveFirst(request, settings.indexes.names, settings.indexRedirect);
  },
});
