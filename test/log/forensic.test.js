import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { startBackend } from "../support/backends.js";
import { sharedServer, startServer } from "../support/server.js";
import { CLOSE, exchange, get } from "../support/wire.js";

const arrivals = [];
const backend = await startBackend({ held: (_request, response) => arrivals.shift()(response) });
const nextArrival = () => new Promise((resolve) => arrivals.push(resolve));
const files = { "htdocs/a": "a" };
const LOG = "logs/forensic.log";

describe("ForensicLog", () => {
  const config = `ForensicLog ${LOG}\nCustomLog logs/access.log "%{forensic-id}n %U"\nProxyPass /held ${backend.url}/held
<VirtualHost *>\nServerName localhost\n</VirtualHost>
<VirtualHost *>\nServerName other.test\nForensicLog logs/other.log\n</VirtualHost>`;
  const server = sharedServer({ files, config });

  it("has two lines for each request, cached or not, under the id in the access log", async () => {
    const fields = ["X-Odd: a|b:c%\xe9", "x-odd: 2"];
    await exchange(server, get("/a", ...fields).repeat(3) + get("/a", CLOSE));
    const access = await server.logged(/(.*\n){4}/, "logs/access.log");
    const ids = access.match(/^\S+/gm);
    const line = "GET /a HTTP/1.1|Host:localhost|X-Odd:a%7cb%3ac%25%e9, 2";
    assert.equal(new Set(ids).size, 4);
    assert.ok(
      server.read(LOG).startsWith(
        ids
          .slice(0, 3)
          .map((id) => `+${id}|${line}\n-${id}\n`)
          .join(""),
      ),
      server.read(LOG),
    );
  });

  it("has the first before the request is processed, and the second even if the client leaves", async () => {
    const arrival = nextArrival();
    const connection = await server.connect();
    connection.send(get("/held"));
    const response = await arrival;
    const [, id] = /\+(.*)\|GET \/held .*\n$/.exec(server.read(LOG));
    connection.socket.resetAndDestroy();
    await server.logged(new RegExp(`^-${id}$`, "m"), LOG);
    response.end();
  });

  it("follows the virtual host", async () => {
    await server.get("/elsewhere", { Host: "other.test" });
    assert.match(server.read("logs/other.log"), /^\+.*GET \/elsewhere /);
    assert.doesNotMatch(server.read(LOG), /elsewhere/);
  });
});

it("ForensicLog has HTTP/2's requests too", async (t) => {
  const server = await startServer(t, { protocol: "h2c", files, config: `ForensicLog ${LOG}` });
  await server.get("/a", { "x-note": "y" });
  await server.logged(/^\+(.*)\|GET \/a HTTP\/2\.0\|.*x-note:y.*\n-\1\n$/, LOG);
});
