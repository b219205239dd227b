import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { browserHeaders } from "./browsers.js";
import { requestList } from "./load/request-list.js";
import type { Scenario, SiteFile } from "./scenario.js";
import { quote } from "./servers/server.js";

const CLIENTS = 50;
const MODULES = ["headers", "expires", "rewrite", "setenvif", "filter", "deflate", "autoindex"];

/** Small, so that compression saves the server little in sending, and cannot hide what the rules cost. */
const PAGES = Array.from({ length: 30 }, (_, index): SiteFile => {
  const extension = ["html", "css", "js"][index % 3];
  const words = Array.from({ length: 200 }, (_, at) => ((at + 1) * (index + 7919)).toString(36));
  return { path: `${extension}/file${index}.${extension}`, bytes: Buffer.from(words.join(" ")) };
});

const boilerplate = (): Buffer =>
  readFileSync(createRequire(import.meta.url).resolve("apache-server-configs/dist/.htaccess"));

const withoutRules: Scenario = {
  name: "no-htaccess",
  description: "the same site without .htaccess",
  files: () => PAGES,
  checkedFiles: PAGES.slice(0, 3).map(({ path }) => path),
  load: requestList({
    connections: 100,
    requests: () =>
      PAGES.flatMap(({ path }) =>
        Array.from({ length: CLIENTS }, (_, client) => ({ path: `/${path}`, headers: browserHeaders(client) })),
      ),
  }),
};

export const htaccessSite: Scenario = {
  ...withoutRules,
  name: "htaccess",
  description: `HTML5 Boilerplate's .htaccess over ${PAGES.length} small files, asked for by ${CLIENTS} different browsers`,
  files: () => [...PAGES, { path: ".htaccess", bytes: boilerplate() }],
  httpd: {
    modules: MODULES,
    directives: (documentRoot) => [`<Directory ${quote(documentRoot)}>`, "AllowOverride All", "</Directory>"],
  },
  servers: ["pinion", "httpd"],
  control: withoutRules,
};
