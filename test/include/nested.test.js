import { describe, it } from "node:test";
import { directory, expectAnswers } from "../static/tables.js";
import { sharedServer } from "../support/server.js";

const VARIABLES = '<!--#echo var="HTTP_AUTHORIZATION" -->';

describe("server-side includes in a folder below the page", () => {
  const server = sharedServer({
    files: {
      "htdocs/page.shtml": '<!--#include file="parts/top.shtml" -->',
      "htdocs/parts/top.shtml":
        '<!--#include file="menu" -->|<!--#fsize file="menu" -->|<!--#include virtual="menu" -->',
      "htdocs/parts/menu": "inner",
      "htdocs/menu": "outer",
      "htdocs/auth.shtml": VARIABLES,
      "htdocs/parts/auth.shtml": VARIABLES,
    },
    config: directory("", "Options Includes", "AddOutputFilter INCLUDES .shtml") + directory("parts", "CGIPassAuth On"),
  });

  it("find a file beside the fragment, and a URL from the root", () =>
    expectAnswers(server, { "/page.shtml": "inner|  5 |outer" }));

  it("see credentials only with CGIPassAuth", () =>
    expectAnswers(server, { "/auth.shtml": "(none)", "/parts/auth.shtml": "Bearer x" }, { Authorization: "Bearer x" }));
});
