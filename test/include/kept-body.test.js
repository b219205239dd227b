import assert from "node:assert/strict";
import { once } from "node:events";
import http from "node:http";
import { after, describe, it } from "node:test";
import { gzipSync } from "node:zlib";
import { directory, section } from "../static/tables.js";
import { sharedServer } from "../support/server.js";

const upstream = http.createServer((request, response) => {
  response.setHeader("Content-Type", "text/plain").write(`upstream ${request.method} `);
  request.pipe(response);
});
await once(upstream.listen(0, "127.0.0.1"), "listening");
after(() => upstream.close().closeAllConnections());

const include = (url) => `<!--#include virtual="${url}" -->`;

describe("KeptBodySize", () => {
  const server = sharedServer({
    files: {
      "htdocs/echo.cgi": `#!/bin/sh\nprintf 'Content-Type: text/plain\\n\\n%s %s [%s]' "$REQUEST_METHOD" "$CONTENT_LENGTH" "$(cat)"`,
      "htdocs/twice.shtml": include("/echo.cgi").repeat(2),
      "htdocs/once.shtml": include("/echo.cgi"),
      "htdocs/off.shtml": include("/echo.cgi"),
      "htdocs/proxied.shtml": include("/up/").repeat(2),
      "htdocs/a.act": "",
    },
    config: [
      `ProxyPass /up/ http://127.0.0.1:${upstream.address().port}/`,
      "AddHandler cgi-script .cgi\nAddOutputFilter INCLUDES .shtml\nAddHandler act .act\nAction act /echo.cgi",
      "SetInputFilter DEFLATE\nErrorDocument 403 /once.shtml",
      section("Location /", "KeptBodySize 30"),
      section("Location /off.shtml", "KeptBodySize 0"),
      section("Location /denied", "Require all denied"),
      directory("", "Options Includes ExecCGI"),
    ].join("\n"),
  });
  const post = (target, body, headers) => server.request(target, { method: "POST", body, headers });
  const chunked = { "Transfer-Encoding": "chunked" };

  it("gives the body and the method to every script that a page includes", async () => {
    for (const body of ["fig", "yam"])
      assert.equal((await post("/twice.shtml", body)).text, `POST 3 [${body}]`.repeat(2));
    assert.equal((await post("/once.shtml", "fig", chunked)).text, "POST 3 [fig]");
    assert.equal((await post("/once.shtml", gzipSync("fig"), { "Content-Encoding": "gzip" })).text, "POST 3 [fig]");
    assert.equal((await server.get("/once.shtml")).text, "GET 0 []");
    assert.equal((await post("/off.shtml", "fig")).text, "GET  []");
  });

  it("gives them to an included upstream", async () => {
    for (const headers of [{}, chunked])
      assert.equal((await post("/proxied.shtml", "fig", headers)).text, "upstream POST fig".repeat(2));
  });

  it("leaves the body for the request's own handler, after an internal redirect too", async () => {
    assert.equal((await post("/echo.cgi", "fig")).text, "POST 3 [fig]");
    assert.equal((await post("/a.act", "fig")).text, "POST 3 [fig]");
    for (const headers of [{}, chunked]) assert.equal((await post("/up/", "fig", headers)).text, "upstream POST fig");
  });

  it("gives an error document the body of a refused request", async () => {
    const { status, text } = await post("/denied", "fig");
    assert.deepEqual([status, text], [403, "GET 3 [fig]"]);
  });

  it("refuses a larger body", async () => {
    assert.equal((await post("/once.shtml", "z".repeat(30))).status, 200);
    for (const headers of [{}, chunked]) assert.equal((await post("/once.shtml", "z".repeat(31), headers)).status, 413);
    await server.logged(/larger than KeptBodySize, 30 bytes/);
  });
});
