import { defineModule, type Origin } from "../../api/index.js";

interface Settings {
  readonly allowed: { readonly methods: ReadonlySet<string>; readonly origin: Origin } | undefined;
}

const asGet = (method: string): string => (method === "HEAD" ? "GET" : method);

export default defineModule<Settings>({
  name: "allowmethods",
  summary: "Restricts the methods that may be used.",
  idlesByDefault: true,
  defaults: { allowed: undefined },
  order: { access: -20 },
  directives: {
    AllowMethods: {
      summary: "Answers 405 to every other method. GET includes HEAD; TraceEnable decides on TRACE.",
      syntax: "reset|method ...",
      default: "reset",
      context: "directory",
      override: [],
      read(args) {
        if (args.accept("reset")) return { allowed: undefined };
        return { allowed: { methods: new Set(args.oneOrMore(() => asGet(args.method()))), origin: args.origin } };
      },
    },
  },
  access(request, { allowed }) {
    if (!allowed || allowed.methods.has(asGet(request.method))) return;
    request.explain(allowed.origin, `${request.method} is not allowed`);
    request.log("error", "allowmethods", `AH01623: client method denied by server configuration: '${request.method}'`);
    return 405;
  },
});
