import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import fs from "node:fs";
import { describe, it } from "node:test";
import { startBackend } from "../support/backends.js";
import { localhostCertificate } from "../support/certificates.js";
import { pinion } from "../support/command.js";
import { onEachTransport, sharedServer, startServer } from "../support/server.js";
import { Site } from "../support/site.js";
import { until } from "../support/wait.js";
import { CHUNKED, CLOSE, chunks, exchange, get, post } from "../support/wire.js";

const large = randomBytes(700_000);
const files = { "htdocs/a": "<a>", "htdocs/large": large };
const backend = await startBackend(
  { hello: (_, response) => response.end("from behind") },
  { tls: await localhostCertificate() },
);

const recorded = (scope) => `Firehose${scope}Input logs/${scope}\nFirehose${scope}Output nonblock logs/${scope}\n`;

/** Runs the command, and resolves to what it said and the files that it wrote. */
async function split(site, recording, ...args) {
  const directory = fs.mkdtempSync(site.path("split-"));
  const { status, stderr } = await pinion(["firehose", "-f", site.path(recording), "-o", directory, ...args]);
  const entries = fs.readdirSync(directory).map((name) => [name, fs.readFileSync(`${directory}/${name}`, "latin1")]);
  return { status, stderr, streams: Object.fromEntries(entries) };
}

/** Each request with its response, once so many streams have ended. */
async function pairsIn(server, scope, count) {
  const ends = () => server.read(`logs/${scope}`).match(/^0 [0-9a-f]+ [<>] [0-9a-f-]{36} [0-9a-f]+\r$/gm) ?? [];
  await until(() => ends().length === 2 * count, `the ends of ${count} streams`);
  const { streams, stderr } = await split(server, `logs/${scope}`);
  assert.equal(stderr, "");
  const requests = Object.keys(streams).filter((name) => name.endsWith(".request"));
  return requests.map((name) => [streams[name], streams[name.replace("request", "response")]]);
}

onEachTransport("a firehose", (options) => {
  const server = sharedServer({ ...options, files, config: recorded("Connection") + recorded("Request") });

  it("holds a connection byte for byte, and each of its requests apart", async () => {
    const requests = [
      get("/a"),
      get("/a"),
      get("/large"),
      post("/a", CHUNKED) + chunks("one", "two"),
      get("/a", CLOSE),
    ];
    const answer = await exchange(server, requests.join(""));
    assert.ok(answer.includes(large.toString("latin1")));
    assert.ok(JSON.stringify(await pairsIn(server, "Connection", 1)) === JSON.stringify([[requests.join(""), answer]]));
    const pairs = await pairsIn(server, "Request", requests.length);
    assert.deepEqual(pairs.map(([request]) => request).sort(), requests.toSorted());
    for (const [request, response] of pairs) {
      assert.ok(response.startsWith("HTTP/1.1 200 ") && answer.includes(response));
      assert.ok(response.endsWith(request.includes("large") ? large.toString("latin1") : "\r\n\r\n<a>"));
    }
  });
});

it("a firehose records outside TLS, towards clients and upstreams", async (t) => {
  const proxy = `SSLProxyEngine On\nProxyPass /hello ${backend.url}/hello disablereuse=On`;
  const server = await startServer(t, {
    protocol: "h2",
    config: recorded("Connection") + recorded("ProxyConnection") + proxy,
  });
  assert.equal((await server.get("/hello")).text, "from behind");
  assert.match((await pairsIn(server, "Connection", 1))[0].join("|"), /^PRI \* HTTP\/2\.0.*\|.*from behind/s);
  assert.match(
    (await pairsIn(server, "ProxyConnection", 1))[0].join("|"),
    /^GET \/hello .*\|HTTP\/1\.1 200 .*from behind$/s,
  );
});

describe("pinion firehose", () => {
  const [one, two] = ["1", "2"].map((digit) => `${digit.repeat(8)}-aaaa-bbbb-cccc-${"d".repeat(12)}`);
  const fragment = (uuid, count, body) =>
    `${body.length.toString(16)} 5f0a3b2c1d000 < ${uuid} ${count}\r\n${body && `${body}\r\n`}`;
  const WHOLE = [
    fragment(one, 0, "GET "),
    fragment(two, 0, "POST "),
    fragment(one, 1, "/a"),
    fragment(one, 2, ""),
  ].join("");

  function splitText(t, text, ...args) {
    const site = new Site({ recording: text });
    t.after(() => site.remove());
    return split(site, "recording", ...args);
  }

  it("marks a stream that has not ended, and chooses streams by UUID or prefix", async (t) => {
    assert.deepEqual((await splitText(t, WHOLE)).streams, {
      [`${one}.request`]: "GET /a",
      [`${two}.request.part`]: "POST ",
    });
    assert.deepEqual(Object.values((await splitText(t, WHOLE, "-u", two)).streams), ["POST "]);
    assert.deepEqual(Object.values((await splitText(t, WHOLE, "PUT", "GET")).streams), ["GET /a"]);
  });

  it("goes on after damage, and says what is lost", async (t) => {
    const { streams, stderr } = await splitText(t, `junk\n${WHOLE.replace("/a\r\n", "/a??")}`);
    assert.equal(streams[`${one}.request.part`], "GET ");
    assert.match(stderr, /\d+ bytes are no part of a fragment, and 1 fragments are missing/);
  });

  it("names a recording that it cannot read", async () => {
    const { status, stderr } = await pinion(["firehose", "-f", "absent.firehose"]);
    assert.deepEqual([status, stderr], [1, "pinion: absent.firehose: no such file or directory\n"]);
  });
});
