import { join } from "node:path";
import type { Scenario } from "../scenario.js";
import { LOOPBACK } from "../system/loopback.js";
import { locate, type Program } from "../system/programs.js";
import { TYPE_BY_SUFFIX } from "./media-types.js";
import { bannerVersion, quote, type Server, type Setup } from "./server.js";

const LIGHTTPD: Program = { name: "lighttpd", debianPackage: "lighttpd" };

/** Whether a scenario asks only for files over HTTP, and so needs no directives of lighttpd's. */
const isPlain = ({ overTls, upstreams, httpd, nginx, accessLog }: Scenario): boolean =>
  !(overTls || upstreams || httpd || nginx || accessLog);

function lighttpdConf({ scenario, site, port, account }: Setup): string[] {
  const connections = scenario.load.connections + 512;
  const types = Object.entries(TYPE_BY_SUFFIX).map(([suffix, type]) => `"${suffix}" => "${type}"`);
  return [
    `server.bind = "${LOOPBACK}"`,
    `server.port = ${port}`,
    `server.document-root = ${quote(site.documentRoot)}`,
    ...(account ? [`server.username = "${account.user}"`, `server.groupname = "${account.group}"`] : []),
    `server.max-connections = ${connections}`,
    `server.max-fds = ${3 * connections}`,
    `server.listen-backlog = ${connections}`,
    // The most that it takes.
    "server.max-keep-alive-requests = 65535",
    ...(scenario.keepAliveSeconds ? [`server.max-keep-alive-idle = ${scenario.keepAliveSeconds}`] : []),
    'server.stat-cache-engine = "inotify"',
    // Spares the search for an index file and for a directory listing.
    'server.compat-module-load = "disable"',
    'server.modules = ("mod_staticfile")',
    `mimetype.assign = (${types.join(", ")})`,
  ];
}

export const lighttpd: Server = {
  name: "lighttpd",
  needs: [LIGHTTPD],
  canRun: isPlain,
  configuration: (setup) => ({ "lighttpd.conf": lighttpdConf(setup) }),
  command: ({ serverRoot }) => [locate(LIGHTTPD), "-D", "-f", join(serverRoot, "lighttpd.conf")],
  version: () => bannerVersion(LIGHTTPD),
};
