import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { directory, expectAnswers, named } from "../static/tables.js";
import { sharedServer } from "../support/server.js";

describe("content negotiation", () => {
  const server = sharedServer({
    files: {
      ...named("p.html.en p.html.fr pic.png pic.webp old.html.bak any/old.html.bak any/p.html.en any/p.html.fr"),
      "htdocs/map.var": "URI: pic.png\nContent-Type: image/png; qs=0.5\n\nContent-Type: text/plain\nBody:--\nown\n--\n",
      "htdocs/bad.var": "nonsense",
    },
    config: [
      "AddLanguage en .en\nAddLanguage fr .fr\nAddHandler type-map .var\nLanguagePriority fr en",
      directory("", "Options MultiViews"),
      directory("any", "MultiviewsMatch Any", "ForceLanguagePriority Prefer Fallback"),
    ].join("\n"),
  });

  it("chooses by language, then by its parent, then by LanguagePriority", async () => {
    const english = { text: "p.html.en", "content-location": "p.html.en", vary: "negotiate,accept-language" };
    await expectAnswers(server, { "/p": english }, { "Accept-Language": "fr;q=0.5, en" });
    await expectAnswers(server, { "/p": english }, { "Accept-Language": "en-US" });
    await expectAnswers(server, { "/p": "p.html.fr" });
  });

  it("lists the variants when none suits, unless it may fall back", async () => {
    const headers = { "Accept-Language": "ja" };
    await expectAnswers(server, { "/p": 406, "/any/p": "any/p.html.fr" }, headers);
    assert.match((await server.get("/p", headers)).text, /href="\.\/p\.html\.en"/);
  });

  it("prefers a named type to a wildcard", () =>
    expectAnswers(server, { "/pic": "pic.webp" }, { Accept: "*/*, image/webp" }));

  it("adds an unknown extension only under MultiviewsMatch Any", () =>
    expectAnswers(server, { "/old": 404, "/any/old": "any/old.html.bak" }));

  it("serves a type map's files and bodies, and refuses a malformed map", async () => {
    await expectAnswers(server, { "/map.var": "own\n", "/bad.var": 500 });
    await expectAnswers(server, { "/map.var": "pic.png" }, { Accept: "image/*" });
  });

  it("keeps HTTP/1.0 caches from storing a choice", async () => {
    const connection = await server.connect();
    connection.send("GET /p HTTP/1.0\r\n\r\n");
    assert.match(await connection.closed, /\r\nExpires: /);
  });
});
