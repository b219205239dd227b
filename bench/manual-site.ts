import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { constants, gzipSync } from "node:zlib";
import { browserHeaders, HTTP2_BROWSER } from "./browsers.js";
import { BenchError } from "./errors.js";
import { h2load } from "./load/h2load.js";
import { requestList } from "./load/request-list.js";
import type { CheckedRequest, Scenario, SiteFile } from "./scenario.js";

const MANUAL = "/usr/share/doc/apache2-doc/manual";
const FOLDERS = ["en", "style", "images"];
const CLIENTS = 50;
const TEXT = /\.(html|css|js|svg)$/;
const IMAGE = /\.(png|gif)$/;

/** What a reader of the English manual can fetch. */
function manualPaths(): string[] {
  if (!FOLDERS.every((folder) => existsSync(join(MANUAL, folder)))) {
    throw new BenchError(`cannot find httpd's manual in ${MANUAL}; run: sudo apt install apache2-doc`);
  }
  const listed = (folder: string) =>
    readdirSync(join(MANUAL, folder), { recursive: true, encoding: "utf8" }).map((path) => join(folder, path));
  return FOLDERS.flatMap(listed)
    .filter((path) => TEXT.test(path) || IMAGE.test(path))
    .sort();
}

/** The compressed copies are for nginx and h2o. Pinion and httpd compress for themselves. */
function* files(): Iterable<SiteFile> {
  for (const path of manualPaths()) {
    const bytes = readFileSync(join(MANUAL, path));
    yield { path, bytes };
    if (TEXT.test(path)) yield { path: `${path}.gz`, bytes: gzipSync(bytes, { level: constants.Z_BEST_COMPRESSION }) };
  }
}

function checkedFiles(headersOf: (client: number) => CheckedRequest["headers"]): Scenario["checkedFiles"] {
  const asBrowser = (file: string, client: number): CheckedRequest => ({
    file,
    headers: headersOf(client),
    expected: TEXT.test(file) ? "gzip" : "identity",
  });
  return [
    "en/index.html",
    ...["en/index.html", "en/mod/core.html", "style/css/manual.css", "images/left.gif"].map(asBrowser),
  ];
}

export const manualSite: Scenario = {
  name: "site",
  description: `httpd's manual, asked for by ${CLIENTS} different browsers, with gzip and a combined log`,
  files,
  checkedFiles: checkedFiles(browserHeaders),
  load: requestList({
    connections: 100,
    requests: () => {
      const browsers = Array.from({ length: CLIENTS }, (_, client) => browserHeaders(client));
      return manualPaths().flatMap((path) => browsers.map((headers) => ({ path: `/${path}`, headers })));
    },
  }),
  accessLog: true,
  httpd: {
    modules: ["filter", "deflate"],
    directives: () => ["AddOutputFilterByType DEFLATE text/html text/css text/javascript image/svg+xml"],
  },
  // Caching errors spares nginx a search for a compressed copy of each image.
  nginx: { directives: () => ["gzip_static on;", "gzip_vary on;", "open_file_cache_errors on;"] },
  h2o: { directives: (documentRoot) => ({ "file.dir": documentRoot, "file.send-compressed": "ON" }) },
};

/** h2load sends the same headers on every connection, so there is one browser here. */
export const manualSiteOverHttp2: Scenario = {
  ...manualSite,
  name: "h2-site",
  description: "httpd's manual over HTTP/2, with a browser's headers and cookies, gzip and a combined log",
  overTls: "h2",
  checkedFiles: checkedFiles(() => HTTP2_BROWSER),
  load: h2load({
    paths: () => manualPaths().map((path) => `/${path}`),
    headers: HTTP2_BROWSER,
    connections: 20,
    streams: 10,
  }),
};
