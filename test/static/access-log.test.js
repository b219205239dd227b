import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { sharedServer } from "../support/server.js";
import { named, section } from "./tables.js";

describe("access logs", () => {
  const formats = {
    request: "%m %U%q %H %>s %b %B %{Content-Type}o %v",
    client: '\\"%{User-Agent}i\\" %{sid}C %404{User-Agent}i %!404U %%',
    redirect: "%s %U %>U %{REDIRECT_STATUS}e",
    times: "%{%Y-%m-%d}t %{msec}t %D %T %k %X",
    bytes: "%I %O %S",
  };
  const server = sharedServer({
    files: named("a.txt lost.txt"),
    config: [
      ...Object.entries(formats).map(([name, format]) => `CustomLog logs/${name} "%{X-Id}i ${format}"`),
      "TransferLog logs/common\nGlobalLog logs/global %U\nCustomLog logs/marked %U env=MATCH_MARK",
      "ErrorDocument 404 /lost.txt",
      section("LocationMatch ^/(?<mark>lost)"),
      section("VirtualHost *", "ServerName main.test"),
      section("VirtualHost *", "ServerName own.test", "CustomLog logs/own %U"),
    ].join("\n"),
  });
  let count = 0;

  async function lineOf(id, log) {
    const pattern = new RegExp(`^${id} (.*)\n`, "m");
    return pattern.exec(await server.logged(pattern, `logs/${log}`))[1];
  }

  async function logLine(log, target, headers) {
    const id = ++count;
    await server.get(target, { ...headers, "x-id": id });
    return lineOf(id, log);
  }

  it("writes the Common Log Format by default", async () => {
    await server.get("/a.txt?common");
    const text = await server.logged(/common.*\n/, "logs/common");
    assert.match(text, /^127\.0\.0\.1 - - \[\d\d\/\w{3}\/\d{4}(:\d\d){3} [+-]\d{4}\] "GET \S+ HTTP\/1\.1" 200 5$/m);
  });

  it("logs each request's own values, although they share a plan", async () => {
    for (const [query, headers, outcome] of [
      ["?1", {}, "200 5 5 text/plain"],
      ["?2", { range: "bytes=0-1" }, "206 2 2 text/plain"],
      ["", { "if-none-match": "*" }, "304 - 0 -"],
    ]) {
      const line = await logLine("request", `/a.txt${query}`, headers);
      assert.equal(line, `GET /a.txt${query} HTTP/1.1 ${outcome} main.test`);
    }
  });

  it("escapes what the client sent, and heeds conditions on the status", async () => {
    const headers = { "user-agent": 'a"\\\xe9', cookie: "x=1; sid=42" };
    assert.equal(await logLine("client", "/a.txt", headers), String.raw`"a\"\\\xe9" 42 - /a.txt %`);
    assert.equal(await logLine("client", "/absent", { "user-agent": "b" }), '"b" - b - %');
  });

  it("tells the original request from an internal redirect", async () => {
    assert.equal(await logLine("redirect", "/a%0Ab"), String.raw`404 /a\nb /lost.txt 404`);
  });

  it("logs times and the connection's state", async () => {
    assert.match(await logLine("times", "/a.txt"), /^\d{4}-\d\d-\d\d \d{13} \d+ \d+ 0 -$/);
  });

  it("counts the bytes on the wire", async () => {
    const sent = "GET /a.txt HTTP/1.0\r\nX-Id: wire\r\n\r\n";
    const connection = await server.connect();
    connection.send(sent);
    const { length } = await connection.closed;
    assert.equal(await lineOf("wire", "bytes"), `${sent.length} ${length} ${sent.length + length}`);
  });

  it("logs only the requests that meet env=", async () => {
    await server.get("/a.txt");
    await server.get("/lost.txt");
    assert.doesNotMatch(await server.logged(/^\/lost\.txt$/m, "logs/marked"), /a\.txt/);
  });

  it("gives a host with its own log only GlobalLog besides", async () => {
    await server.get("/mine", { host: "own.test" });
    await server.get("/later");
    await server.logged(/mine/, "logs/own");
    await server.logged(/mine/, "logs/global");
    assert.doesNotMatch(await server.logged(/later/, "logs/common"), /mine/);
  });
});
