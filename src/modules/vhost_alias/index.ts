import {
  DECLINED,
  type Directive,
  defineModule,
  OK,
  type Origin,
  type Request,
  serverName,
  serverPort,
} from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { checkFormat, interpolate } from "./format.js";

interface Mapping {
  readonly format: string;
  readonly source: "name" | "address";
  readonly origin: Origin;
}

interface Settings {
  readonly documents: Mapping | undefined;
  readonly scripts: Mapping | undefined;
}

const mapping = (key: keyof Settings, source: Mapping["source"], summary: string): Directive<Settings> => ({
  summary,
  syntax: "directory|none",
  default: "none",
  context: "server",
  read(args) {
    const format = args.word();
    if (lowerCase(format) === "none") return { [key]: undefined };
    checkFormat(args, format);
    return { [key]: { format, source, origin: args.origin } };
  },
});

function mapTo(request: Request, { format, source, origin }: Mapping, prefix: string, rest: string): number {
  const name = source === "name" ? serverName(request) : (request.inputs.read("localAddress") ?? "");
  const root = interpolate(format, name, () => serverPort(request));
  if (root === undefined) {
    request.log("error", "vhost_alias", `the host ${name} would lead out of ${format}`);
    return 403;
  }
  request.documentRoot = root;
  request.context = { prefix, documentRoot: root };
  request.filename = root.replace(/\/$/, "") + rest;
  request.explain(origin, `maps to ${request.filename}`);
  return OK;
}

export default defineModule<Settings>({
  name: "vhost_alias",
  summary: "Serves many hosts from directories that are named after them.",
  idlesByDefault: true,
  defaults: { documents: undefined, scripts: undefined },
  directives: {
    VirtualDocumentRoot: mapping(
      "documents",
      "name",
      'Makes the document root from the host name: %0 is all of it, %2 its second part, %-1 its last, %2+ the second and later ones, %2.1 the first letter of the second, and %p the port. Unlike in httpd, a name that yields "." or ".." gets 403.',
    ),
    VirtualDocumentRootIP: mapping("documents", "address", "Like VirtualDocumentRoot, from the server's address."),
    VirtualScriptAlias: mapping("scripts", "name", "Like VirtualDocumentRoot, for the CGI scripts of /cgi-bin/."),
    VirtualScriptAliasIP: mapping("scripts", "address", "Like VirtualScriptAlias, from the server's address."),
  },
  translate(request, { documents, scripts }) {
    const { uri } = request;
    const script = scripts && /^\/+cgi-bin(?=\/)/.exec(uri);
    if (!script) return documents && uri.startsWith("/") ? mapTo(request, documents, "", uri) : DECLINED;
    request.handler = "cgi-script";
    request.notes.set("alias-forced-type", "cgi-script");
    return mapTo(request, scripts, "/cgi-bin", uri.slice(script[0].length));
  },
});
