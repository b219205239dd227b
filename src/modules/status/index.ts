import { fileURLToPath } from "node:url";
import {
  DECLINED,
  defineModule,
  OK,
  type Request,
  STATUS_TABLES,
  serverName,
  signature,
  statusSettings,
  textBody,
} from "../../api/index.js";
import { fromText } from "../../http/bytes.js";
import { autoReport } from "./auto.js";
import { type Overview, summarize } from "./overview.js";
import { statusPage } from "./page.js";
import { prometheusReport } from "./prometheus.js";
import { autoTables, prometheusTables } from "./tables.js";

const DEFAULT_REFRESH_SECONDS = 10;
/** The build wrote it, so its time is the build's. */
const OWN_FILE = fromText(fileURLToPath(import.meta.url));

/** Like httpd, this finds the word anywhere in the query, and takes anything but a positive number for the default. */
function refreshSeconds(query: string): number | undefined {
  const found = /refresh(?:=\+?(\d{1,9}))?/.exec(query);
  return found ? Number(found[1]) || DEFAULT_REFRESH_SECONDS : undefined;
}

async function showStatus(request: Request): Promise<number> {
  const { isExtended, showsTail } = request.settings(statusSettings);
  const sources = request.exchange.engine.configuration.catalog.extensions(STATUS_TABLES);
  const overview: Overview = {
    ...summarize(await request.scoreboard()),
    isExtended,
    showsTail,
    tables: [...sources.values()].flatMap((source) => source(request)),
    name: serverName(request),
    version: request.exchange.engine.policy.serverToken,
  };
  const query = request.query ?? "";
  const refresh = refreshSeconds(query);
  if (refresh !== undefined) request.headersOut.set("Refresh", String(refresh));
  if (query.includes("prometheus")) {
    request.contentType = "text/plain; version=0.0.4; charset=utf-8";
    request.body = textBody(prometheusReport(overview) + prometheusTables(overview.tables));
  } else if (query.includes("auto")) {
    request.contentType = "text/plain; charset=ISO-8859-1";
    const built = request.files.stat(OWN_FILE);
    const builtMs = built ? built.modifiedMicros / 1000 : overview.startedMs;
    request.body = textBody(autoReport(overview, builtMs) + autoTables(overview.tables));
  } else {
    request.contentType = "text/html; charset=ISO-8859-1";
    request.body = textBody(statusPage(overview, refresh, signature(request)));
  }
  return OK;
}

export default defineModule({
  name: "status",
  summary: "Shows what the server is doing, wherever `SetHandler server-status` applies.",
  isOnDemand: "handlers",
  defaults: {},
  handler(request) {
    if (request.handler !== "server-status") return DECLINED;
    if (request.method !== "GET" && request.method !== "HEAD") return DECLINED;
    return showStatus(request);
  },
});
