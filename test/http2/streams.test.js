import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import { describe, it } from "node:test";
import { ask, openStream, responseOf } from "../support/http2.js";
import { descriptorsOf, probe, withProbe } from "../support/probe.js";
import { sharedServer } from "../support/server.js";
import { until } from "../support/wait.js";
import { sessionFor } from "./frames.js";

const LARGE = createHash("shake256", { outputLength: 300_000 }).digest();
const DIGEST = createHash("sha1").update(LARGE).digest("hex");
const CANCEL = 8;
const config = `CustomLog logs/access.log "%r %>s %B %X"
KeepAliveTimeout 600
H2EarlyHints On
Redirect 205 /blank
<Location /status>
SetHandler server-status
</Location>
<Location /small>
LimitRequestBody 10
</Location>
<Location /hinted>
H2PushResource /a.css
H2EarlyHint Link "</b.js>; rel=preload"
</Location>
<Location /fields>
Header add Set-Cookie a=1
Header add Set-Cookie b=2
Header add Age 1
Header add Age 2
Header set Upgrade h2
Header set Keep-Alive timeout=5
Header set X-Cookie "expr=%{HTTP_COOKIE}"
</Location>`;
const files = { "htdocs/large": LARGE, "htdocs/small": "s", "htdocs/hinted": "h", "htdocs/fields": "f" };

for (const options of [{ protocol: "h2c" }, { protocol: "h2" }, { protocol: "h2", transport: "portable" }]) {
  describe(`HTTP/2 streams (${Object.values(options)})`, () => {
    const server = sharedServer(withProbe({ ...options, config, files }));
    const post = (target, headers, body = LARGE) => server.request(target, { method: "POST", headers, body });

    async function stalledDownload(session, target) {
      server.write(`htdocs${target}`, "");
      fs.truncateSync(server.path(`htdocs${target}`), 2 ** 30);
      const stream = openStream(session, target);
      await stream.head;
      return stream;
    }

    it("answers many streams at once, each with its own content", async (t) => {
      const session = sessionFor(t, server);
      const part = (at) => ask(session, "/large", { headers: { range: `bytes=${at}-${at + 69_999}` } });
      const parts = await Promise.all(Array.from({ length: 80 }, (_, at) => part(at)));
      for (const [at, { body }] of parts.entries()) assert.ok(body.equals(LARGE.subarray(at, at + 70_000)));
    });

    it("reads a body with a length and without", async () => {
      for (const headers of [{ "content-length": LARGE.length }, {}]) {
        assert.equal((await post("/probe/digest", headers)).text, DIGEST);
        assert.ok((await post("/probe/echo", headers)).body.equals(LARGE));
        assert.equal((await post("/hinted", headers)).text, "h");
      }
    });

    it("reads a body that turns out to be empty", async () => {
      assert.equal((await post("/probe/digest", {}, "")).text, createHash("sha1").digest("hex"));
    });

    it("refuses a body that is too large, and ends its stream", async (t) => {
      for (const headers of [{ "content-length": 1000 }, {}]) {
        const stream = openStream(sessionFor(t, server), "/small", { method: "POST", headers });
        stream.write("x".repeat(100));
        const { status, text } = await responseOf(stream);
        assert.equal(status, 413);
        assert.match(text, /<\/html>/);
      }
    });

    it("lets go of a stream whose whole body was never read", async (t) => {
      const sent = { method: "POST", headers: { "content-length": 20 }, body: "x".repeat(20) };
      assert.equal((await ask(sessionFor(t, server), "/small?unread", sent)).status, 413);
      await server.logged(/unread HTTP\/2\.0 413/, "logs/access.log");
    });

    it("invites a body with 100 Continue", async (t) => {
      const headers = { expect: "100-continue" };
      const stream = openStream(sessionFor(t, server), "/probe/digest", { method: "POST", headers });
      await once(stream, "continue");
      assert.equal((await responseOf(stream.end(LARGE))).text, DIGEST);
    });

    it("holds a source back for a client that does not read, and stops it on a reset", async (t) => {
      const session = sessionFor(t, server);
      const before = (await probe(server, "state")).producedBytes;
      const stream = openStream(session, "/probe/pieces?100000");
      await stream.head;
      for (let i = 0; i < 20; i++) assert.equal((await ask(session, "/probe/words")).text, "one two");
      assert.ok((await probe(server, "state")).producedBytes - before < 1 << 20);
      stream.close(CANCEL);
      await until(async () => (await probe(server, "state")).openStreams === 0);
    });

    it("resets a response that fails midway or misses its length, and keeps the connection", async (t) => {
      const session = sessionFor(t, server);
      for (const target of ["failing", "failing?20", "words?20", "words?5"]) {
        await assert.rejects(ask(session, `/probe/${target}`), /code 2/, target);
      }
      assert.equal((await ask(session, "/probe/words?7")).text, "one two");
    });

    it("resets a response whose file is truncated", async (t) => {
      const stream = await stalledDownload(sessionFor(t, server), "/shrinking");
      fs.truncateSync(server.path("htdocs/shrinking"), 100);
      await assert.rejects(responseOf(stream), /code 2/);
      await server.logged(/shrinking HTTP\/2\.0 200 \d+ X/, "logs/access.log");
    });

    it("sends early hints before the response", async (t) => {
      const stream = openStream(sessionFor(t, server), "/hinted");
      const [[hints], { text }] = await Promise.all([once(stream, "headers"), responseOf(stream)]);
      assert.deepEqual([hints[":status"], hints.link, text], [103, "</a.css>; rel=preload, </b.js>; rel=preload", "h"]);
    });

    it("keeps repeated fields, joins cookies, and drops the fields of an HTTP/1 connection", async () => {
      const { headers } = await server.get("/fields", { cookie: ["x=1", "y=2"] });
      assert.deepEqual(
        ["set-cookie", "age", "x-cookie", "upgrade", "keep-alive"].map((name) => headers[name]),
        [["a=1", "b=2"], "1, 2", "x=1; y=2", undefined, undefined],
      );
    });

    it("sends a 205 without content", async () => {
      const { status, text } = await server.get("/blank");
      assert.deepEqual([status, text], [205, ""]);
    });

    it("logs a stream, and shows an open one on the scoreboard", async (t) => {
      await server.get("/large?logged");
      await server.logged(/^GET \/large\?logged HTTP\/2\.0 200 300000 \+$/m, "logs/access.log");
      await stalledDownload(sessionFor(t, server), "/watched");
      assert.match((await server.get("/status")).text, /GET \/watched HTTP\/2\.0/);
    });

    it("releases descriptors after abandoned downloads", async (t) => {
      const { pid } = await probe(server, "state");
      const before = new Set(descriptorsOf(pid));
      const sessions = Array.from({ length: 4 }, () => sessionFor(t, server));
      await Promise.all(sessions.map((session) => stalledDownload(session, "/abandoned")));
      assert.ok(descriptorsOf(pid).some((name) => name.endsWith("/abandoned")));
      for (const session of sessions) session.destroy();
      server.remove("htdocs/abandoned");
      assert.equal(await server.status("/abandoned"), 404);
      await until(() => descriptorsOf(pid).every((name) => before.has(name)));
    });

    it("sends GOAWAY on a graceful restart, and finishes open streams", async (t) => {
      const { pid } = await probe(server, "state");
      const session = sessionFor(t, server);
      const download = openStream(session, "/large");
      await download.head;
      server.run.child.kill("SIGUSR1");
      assert.equal((await once(session, "goaway"))[0], 0);
      assert.ok((await responseOf(download)).body.equals(LARGE));
      await until(() => !fs.existsSync(`/proc/${pid}`));
      assert.equal(await server.status("/small"), 200);
    });
  });
}
