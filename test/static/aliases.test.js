import assert from "node:assert/strict";
import { it } from "node:test";
import { onEachProtocol, sharedServer } from "../support/server.js";
import { expectAnswers, named, section } from "./tables.js";

const moved = (status, location) => ({ status, location });

onEachProtocol("aliases and error documents", (options) => {
  const server = sharedServer({
    ...options,
    files: { ...named("a.txt", "other"), ...named("lost.html"), secret: "secret" },
    config: [
      "Alias /other ${ROOT}/other",
      "AliasMatch ^/img(.*) ${ROOT}/other/$1",
      "Redirect /other/old http://new.test/here",
      "Redirect permanent /fixed http://new.test/?a=1",
      "Redirect gone /gone",
      "RedirectMatch 307 ^/m/(.*) http://new.test:80/$1#top",
      "ServerSignature On",
      section("Location /text", 'ErrorDocument 404 "not here"'),
      section("Location /page", "ErrorDocument 404 /lost.html"),
      section("Location /page/own", "ErrorDocument 404 default"),
      section("Location /url", "ErrorDocument 404 http://new.test/lost"),
      section("Location /broken", "ErrorDocument 403 /absent.html", "Require all denied"),
    ].join("\n"),
  });

  it("maps whole segments to another directory", () =>
    expectAnswers(server, { "/other/a.txt": "a.txt", "/othera.txt": 404, "/img/a.txt": "a.txt" }));

  it("lets no path out of an alias", () =>
    expectAnswers(server, { "/other/../secret": 404, "/other../secret": 404, "/img../secret": 403 }));

  it("redirects before it aliases, with the rest of the path and the query", () =>
    expectAnswers(server, {
      "/other/old/a%20b?q=1": moved(302, "http://new.test/here/a%20b?q=1"),
      "/fixed?dropped": moved(301, "http://new.test/?a=1"),
      "/m/a%20b": moved(307, "http://new.test/a%20b#top"),
      "/gone/x": 410,
    }));

  it("keeps a request's text from becoming a header or markup", async () => {
    const { headers, text } = await server.get('/other/old/%0d%0aX:%201?"><b>');
    assert.equal(headers.location, 'http://new.test/here/%0d%0aX:%201?"><b>');
    assert.doesNotMatch(text, /<b>/);
  });

  it("answers an error with a text, a page or a redirect", () =>
    expectAnswers(server, {
      "/text": { status: 404, text: "not here" },
      "/page": { status: 404, text: "lost.html" },
      "/url": moved(302, "http://new.test/lost"),
    }));

  it("sends an error's page whole, whatever the conditions and ranges", () =>
    expectAnswers(
      server,
      { "/page": { status: 404, text: "lost.html" } },
      { range: "bytes=0-1", "if-none-match": "*" },
    ));

  it("writes its own signed page for `default`, and when the document is missing", async () => {
    assert.match((await server.get("/page/own")).text, /404 Not Found.*<address>Pinion.* at 127\.0\.0\.1 Port/s);
    assert.match((await server.get("/broken")).text, /403 Forbidden/);
  });
});
