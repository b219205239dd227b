import { type Arguments, DECLINED, type Directive, defineModule, OK, type Request, textBody } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { pointIn, targetOf } from "./click.js";
import { MAP_FILES, MapFault } from "./map-file.js";
import { menuPage, STYLES } from "./menu.js";
import { resolve, statusOf } from "./urls.js";

interface Settings {
  readonly menu: string;
  readonly fallback: string;
  readonly base: string;
}

function answer(request: Request, { menu, fallback, base: writtenBase }: Settings): number {
  const map = request.files.load(request.filename ?? "", MAP_FILES);
  if (typeof map === "string") {
    request.log("info", "imagemap", `cannot read the map ${request.filename} (${map})`);
    return 404;
  }
  const base = resolve(request, writtenBase);
  const point = pointIn(request.query);
  if (!point && menu !== "none") {
    request.contentType = "text/html; charset=ISO-8859-1";
    request.body = textBody(menuPage(request, map.parsed, base, menu));
    return OK;
  }
  try {
    const url = targetOf(request, map.parsed, point, { base, fallback });
    request.explain(undefined, `the image map leads to ${url}`);
    if (statusOf(url) === undefined) request.headersOut.set("Location", url);
    return statusOf(url) ?? 302;
  } catch (error) {
    if (!(error instanceof MapFault)) throw error;
    request.log("error", "imagemap", `${error.message}, in ${request.filename}`);
    return 500;
  }
}

function readMenu(args: Arguments): string {
  const menu = lowerCase(args.word());
  if (menu.startsWith("no")) return "none";
  if (!STYLES.has(menu)) args.warn(`ImapMenu: "${menu}" is no kind of menu, so menus are empty`);
  return menu;
}

const WHERE: Pick<Directive<Settings>, "context" | "override"> = { context: "anywhere", override: "Indexes" };

export default defineModule<Settings>({
  name: "imagemap",
  summary:
    "Server-side image maps, with `AddHandler imap-file map`. A map's lines are `base value`, `default value`, and " +
    '`rect|circle|poly|point value x,y ... ["menu text"]`. A value is a URL, map, menu, referer, nocontent or error.',
  isOnDemand: "handlers",
  defaults: { menu: "formatted", fallback: "nocontent", base: "map" },
  directives: {
    ImapMenu: {
      summary: "The page of links for a request without coordinates. With none, such a request gets the default.",
      syntax: "none|formatted|semiformatted|unformatted",
      default: "formatted",
      ...WHERE,
      read: (args) => ({ menu: readMenu(args) }),
    },
    ImapDefault: {
      summary: "Where a click outside every area leads, unless the map has a default.",
      syntax: "error|nocontent|map|referer|URL",
      default: "nocontent",
      ...WHERE,
      read: (args) => ({ fallback: args.word() }),
    },
    ImapBase: {
      summary: "What a map's relative URLs start from, unless it has a base.",
      syntax: "map|referer|URL",
      default: "map",
      ...WHERE,
      read: (args) => ({ base: args.word() }),
    },
  },
  handler(request, settings) {
    const handler = request.handler ?? request.contentType;
    if (handler !== "imap-file" && handler !== "application/x-httpd-imap") return DECLINED;
    return request.method === "GET" || request.method === "HEAD" ? answer(request, settings) : DECLINED;
  },
});
