import { DECLINED, defineModule, type Origin, overlay, type Request } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { mediaTypeOf } from "../../http/fields.js";
import { escapePath } from "../../http/uri.js";

interface Action {
  readonly script: string;
  readonly needsFile: boolean;
  readonly origin: Origin;
}

interface Settings {
  /** By handler or media type, in lower case. */
  readonly actions: ReadonlyMap<string, Action>;
  readonly scripts: ReadonlyMap<string, Action>;
}

function scriptForMethod(request: Request, { scripts }: Settings): Action | undefined {
  if (scripts.size === 0 || request.previous?.previous) return undefined;
  const method = request.method === "HEAD" ? "GET" : request.method;
  const script = scripts.get(method);
  return script && method === "GET" && request.query === undefined ? undefined : script;
}

export const actions = defineModule<Settings>({
  name: "actions",
  summary: "Hands requests to a script, by handler, media type or method.",
  idlesByDefault: true,
  defaults: { actions: new Map(), scripts: new Map() },
  merge: { actions: overlay, scripts: overlay },
  order: { handler: 10 },
  directives: {
    Action: {
      summary: "The script for a handler or a media type. With virtual, the requested file need not exist.",
      syntax: "handler|media-type url-path [virtual]",
      context: "anywhere",
      override: "FileInfo",
      read(args) {
        const [name, script] = [lowerCase(args.word()), args.word()];
        return { actions: new Map([[name, { script, needsFile: !args.accept("virtual"), origin: args.origin }]]) };
      },
    },
    Script: {
      summary: "The script for a method that nothing else handles. A GET goes to it only with a query.",
      syntax: "method url-path",
      context: "anywhere",
      override: [],
      read(args) {
        const method = args.word();
        if (method === "TRACE") args.fail("TRACE cannot have a script");
        if (!args.place.permissions) args.catalog.methods.add(method);
        const script = { script: args.word(), needsFile: false, origin: args.origin };
        return { scripts: new Map([[method === "HEAD" ? "GET" : method, script]]) };
      },
    },
  },
  handler(request, settings) {
    if (settings.actions.size + settings.scripts.size === 0) return DECLINED;
    const name = request.handler ?? mediaTypeOf(request.contentType ?? "");
    const named = settings.actions.get(lowerCase(name));
    const action = named ?? scriptForMethod(request, settings);
    if (!action) return DECLINED;
    if (action.needsFile && !request.file) {
      request.log("error", "actions", `AH00652: File does not exist: ${request.filename}`);
      return 404;
    }
    if (named) request.env.set("HANDLER", name);
    request.explain(action.origin, `hands the request to ${action.script}`);
    return request.redirectInternally(action.script + escapePath(request.uri), request.lazyQuery);
  },
});

export default actions;
