/** What the startup run launches, besides the usual peers. */
import { join } from "node:path";
import { httpdConfiguration } from "../servers/httpd-conf.js";
import { entryPoint, pinion } from "../servers/pinion.js";
import { LOOPBACK } from "../system/loopback.js";
import { SMALL } from "./site.js";
import type { Launchable } from "./timed-start.js";

/** Those that a new installation of Debian's apache2 enables. */
const DEBIAN_MODULES = `access_compat alias auth_basic authn_core authn_file authz_core authz_host authz_user autoindex
  deflate dir env filter mime mpm_event negotiation reqtimeout setenvif status`.split(/\s+/);

export const bareNode: Launchable = {
  name: "node:http",
  configuration: ({ site, port }) => ({
    "server.mjs": [
      'import { readFileSync } from "node:fs";',
      'import { createServer } from "node:http";',
      `const body = readFileSync(${JSON.stringify(join(site.documentRoot, SMALL))});`,
      `createServer((_, response) => response.end(body)).listen(${port}, "${LOOPBACK}");`,
    ],
  }),
  command: ({ serverRoot }) => [process.execPath, join(serverRoot, "server.mjs")],
};

export const pinionAsOnDebian: Launchable = {
  name: "pinion, Debian's modules",
  configuration: (setup) =>
    httpdConfiguration(
      setup,
      DEBIAN_MODULES.map((name) => `LoadModule ${name}_module modules/mod_${name}.so`),
    ),
  command: pinion.command,
};

export const pinionServe: Launchable = {
  name: "pinion serve",
  configuration: () => ({}),
  command: ({ site, port }) => [process.execPath, entryPoint(), "serve", site.documentRoot, "--port", String(port)],
};
