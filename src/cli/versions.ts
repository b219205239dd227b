/** -v, -V and -l, in the forms that certbot, a2query and their kin read. */
import fs from "node:fs";
import type { Catalog } from "../config/catalog.js";
import { HTTPD_VERSION, VERSION } from "../config/version.js";
import { fromText } from "../http/bytes.js";
import { staticModules } from "./dumps.js";
import { type Layout, namedLayout } from "./layouts.js";

/** a2query takes every digit in this line for the version. */
const AS_HTTPD = `Server version: Apache/${HTTPD_VERSION} (compatible; Pinion)`;
const LOADED = `Server loaded:  Pinion/${VERSION}, Node ${process.version}`;
const MAGIC_NUMBER = "20120211:145";

const built = (): string =>
  `Server built:   ${fs
    .statSync(new URL(import.meta.url))
    .mtime.toISOString()
    .slice(0, 19)}`;

export const versionLines = (): string[] =>
  namedLayout()
    ? [AS_HTTPD, built(), LOADED]
    : [`Server version: Pinion/${VERSION} (compatible with Apache/${HTTPD_VERSION}; Node ${process.version})`];

/** The MPM is the one that the configuration loads, so that a2enmod chooses modules that httpd could run too. */
export function buildLines(catalog: Catalog | undefined, layout: Layout | undefined): string[] {
  const mpm = ["prefork", "worker"].find((name) => catalog?.has(`mpm_${name}`)) ?? "event";
  return [
    AS_HTTPD,
    built(),
    `Server's Module Magic Number: ${MAGIC_NUMBER}`,
    LOADED,
    `Architecture:   ${["arm", "ia32"].includes(process.arch) ? 32 : 64}-bit`,
    `Server MPM:     ${mpm}`,
    `  threaded:     ${mpm === "prefork" ? "no" : "yes (fixed thread count)"}`,
    "    forked:     yes (variable process count)",
    "Server compiled with....",
    ` -D HTTPD_ROOT="${fromText(layout?.root ?? process.cwd())}"`,
    ` -D SERVER_CONFIG_FILE="${layout?.file ?? "conf/httpd.conf"}"`,
  ];
}

const SOURCE_FILES: Partial<Record<string, string>> = { core: "core.c", http: "http_core.c" };

export const compiledInLines = (catalog: Catalog): string[] => [
  "Compiled in modules:",
  ...staticModules(catalog)
    .filter((name) => !name.startsWith("mpm_"))
    .map((name) => `  ${SOURCE_FILES[name] ?? `mod_${name}.c`}`),
];
