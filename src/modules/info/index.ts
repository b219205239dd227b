import { append, DECLINED, defineModule, htmlPage, OK, signature, textBody } from "../../api/index.js";
import { type Remark, view } from "./views.js";

export default defineModule<{ readonly remarks: readonly Remark[] }>({
  name: "info",
  summary:
    "Shows the configuration, with SetHandler server-info. The queries are config, hooks, list, providers, server and a module's name, such as mod_dir.c. -DDUMP_CONFIG is not supported.",
  isOnDemand: "handlers",
  defaults: { remarks: [] },
  merge: { remarks: append },
  directives: {
    AddModuleInfo: {
      summary: "Adds HTML to what the page says of a module.",
      syntax: "module html",
      context: "server",
      read: (args) => ({ remarks: [{ module: args.word(), html: args.word() }] }),
    },
  },
  handler(request, { remarks }) {
    if (request.handler !== "server-info" || (request.method !== "GET" && request.method !== "HEAD")) return DECLINED;
    const content = `<h1>Server Information</h1>\n${view(request, remarks)}${signature(request)}`;
    request.contentType = "text/html; charset=ISO-8859-1";
    request.body = textBody(htmlPage("Server Information", content));
    return OK;
  },
});
