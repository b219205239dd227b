import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { fileURLToPath } from "node:url";
import { descriptorsOf, probe, withProbe } from "../support/probe.js";
import { sharedServer } from "../support/server.js";
import { until } from "../support/wait.js";
import { CHUNKED, chunks, get, post } from "../support/wire.js";
import { sized, startRawBackend } from "./errands-support.js";

const OK = "HTTP/1.1 200 OK\r\n";
const HTML = "Content-Type: text/html";
const HI = sized("200 OK", "hi", "X: a");
const PAGE = "a cat sat. ".repeat(30_000);
const FOOTER = "<footer>Served by Pinion</footer>\n";
/** What the upstream sends, and the X that the client gets with "hi"; without one, it gets 502. */
const HEADS = {
  bare: ["HTTP/1.1 200 OK\nX: a\nContent-Length: 2\n\nhi", "a"],
  folded: [sized("200 OK", "hi", "X: a", "  b"), "a b"],
  late: [`\r\n${HI}`, "a"],
  interim: [`HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Hints\r\nX: b\r\n\r\n${HI}`, "a"],
  twice: [sized("200 OK", "hi", "content-length: 2", "X: a"), "a"],
  disagreeing: [sized("200 OK", "hi", "Content-Length: 1")],
  ambiguous: [`${OK}Content-Length: 2\r\n${CHUNKED}\r\n\r\n${chunks("hi")}`],
  spaced: [sized("200 OK", "hi", "X : a")],
  endless: [`${OK}X: ${"a".repeat(70_000)}`],
  foreign: ["SSH-2.0"],
};
const backend = await startRawBackend({
  ...Object.fromEntries(Object.entries(HEADS).map(([name, [text]]) => [name, text])),
  field: (socket, head) => socket.write(sized("200 OK", "", decodeURIComponent(/\?(\S*)/.exec(head)[1]))),
  small: sized("200 OK", "small", HTML),
  large: sized("200 OK", PAGE, HTML),
  held() {},
});

const config = `LoadModule footer_module "${fileURLToPath(new URL("../../conf/modules/footer.js", import.meta.url))}"
  AllowEncodedSlashes NoDecode
  ProxyVia On
  ProxyPass /probe !
  ProxyPass /ws/ ${backend.url}/ upgrade=websocket
  ProxyPass / ${backend.url}/
  ProxyPassReverseCookiePath /in /out
  BalancerMember balancer://all ${backend.url}
  <Location /app/>
    ProxyPassReverse ${backend.url}/
  </Location>
  <Location /bare/>
    ProxyPassReverse /
  </Location>
  <Location /balanced>
    ProxyPassReverse balancer://all/
  </Location>
  <Location /default/>
    Header setifempty Content-Type text/default
  </Location>
  <Location /forced/>
    ForceType text/forced
  </Location>
  <Location /footer/>
    SetOutputFilter FOOTER
  </Location>`;

for (const [path, cache] of Object.entries({ On: "", Off: "PlanCache Off\n" })) {
  describe(`a proxied request with PlanCache ${path}`, () => {
    const server = sharedServer(withProbe({ config: cache + config }));
    /** Resolves to the client's headers when the upstream sends these lines. */
    const returned = async (folder, lines) =>
      (await server.get(`${folder}/field?${encodeURIComponent(lines)}`, { Host: "site.test" })).headers;

    it("keeps each response's own Date and Server", async () => {
      for (const day of ["Mon, 01", "Tue, 02", "Wed, 03"]) {
        const date = `${day} Jan 2024 00:00:00 GMT`;
        const headers = await returned("", `Date: ${date}\r\nServer: ${day}`);
        assert.deepEqual([headers.date, headers.server], [date, day]);
      }
    });

    for (const [name, [, x]] of Object.entries(HEADS)) {
      it(`${x ? "accepts" : "refuses"} the head "${name}"`, async () => {
        for (let round = 0; round < 2; round++) {
          const { status, text, headers } = await server.get(`/${name}`);
          assert.deepEqual([status, x && text, headers.x], x ? [200, "hi", x] : [502, undefined, undefined]);
        }
      });
    }

    it("gathers a head that comes in pieces", async () => {
      const [asked, answer] = [backend.nextAsked(), server.get("/held")];
      const socket = await asked;
      for (const piece of ["\r", "\nHTTP/1.1 100 Go\r\n\r\nHT", "TP/1.1 200 OK\nContent-Length: 2\r\n\r", "\nhi"]) {
        socket.write(piece);
        await probe(server, "state");
      }
      assert.equal((await answer).text, "hi");
    });

    it("reverses a Location without a host only by a rule without one", async () => {
      assert.equal((await returned("/app", "Location: /app/login")).location, "/app/login");
      assert.equal((await returned("/bare", "Location: /login")).location, "http://site.test/bare/login");
    });

    it("keeps the slash after a balancer's member", async () => {
      assert.equal((await returned("/balanced", `Location: ${backend.url}/x`)).location, "http://site.test/balanced/x");
    });

    it("matches a cookie's path in its own letter case", async () => {
      const headers = await returned("", "Set-Cookie: a=1; PATH=/in\r\nSet-Cookie: b=1; Path=/IN");
      assert.deepEqual(headers["set-cookie"], ["a=1; PATH=/out", "b=1; Path=/IN"]);
    });

    it("prefers the upstream's first type to the configuration's", async () => {
      for (const name of ["default", "forced"]) {
        assert.equal((await returned(`/${name}`, `${HTML}\r\nContent-Type: a/b`))["content-type"], "text/html");
        assert.equal((await returned(`/${name}`, "X: a"))["content-type"], `text/${name}`);
      }
    });

    it("keeps an encoded slash as written, names this server in Via, and drops a proxy's own headers", async () => {
      const { text } = await server.get("/a%2fb%2F", { Host: "site.test", "Proxy-Connection": "close" });
      assert.match(text, /^GET \/a%2fb%2F .*\r\nVia: 1\.1 localhost/s);
      assert.doesNotMatch(text, /proxy-connection/i);
      assert.equal((await returned("", "Proxy-Authenticate: Basic"))["proxy-authenticate"], undefined);
    });

    it("passes through a user's filter, whole or as it comes", async () => {
      for (let round = 0; round < 2; round++) {
        assert.equal((await server.get("/footer/small")).text, `small${FOOTER}`);
        assert.ok((await server.get("/footer/large")).text === PAGE + FOOTER);
      }
      const connection = await server.connect();
      connection.send(get("/footer/held", "Connection: close"));
      const socket = await backend.nextAsked();
      socket.write(`${OK}${HTML}\r\n${CHUNKED}\r\n\r\n5\r\nfirst\r\n`);
      await connection.receive(/first/);
      socket.write(chunks("last"));
      assert.match(await connection.closed, /last.*<footer>.*\r\n0\r\n\r\n$/s);
    });

    it("leaves no descriptor behind, whenever and however its client leaves", async () => {
      const { pid } = await probe(server, "state");
      const sockets = () => descriptorsOf(pid).filter((name) => name.startsWith("socket:"));
      const before = new Set(sockets());
      const begun = `${OK}${HTML}\r\nContent-Length: 99999999\r\n\r\npart`;
      const switched = "HTTP/1.1 101 Yes\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n\r\npart";
      const stages = [
        ...["/held", "/footer/held"].flatMap((target) =>
          ["", OK, begun, begun + PAGE.repeat(4)].map((sent) => [get(target), sent]),
        ),
        [`${post("/held", "Content-Length: 99")}some`, ""],
        ...["", switched].map((sent) => [get("/ws/held", "Upgrade: websocket", "Connection: Upgrade"), sent]),
      ];
      for (const [request, sent] of stages) {
        for (let round = 0; round < 10; round++) {
          const connection = await server.connect();
          connection.send(request);
          const upstream = await backend.nextAsked();
          upstream.write(sent);
          if (sent.includes("part")) await connection.receive(/part/);
          connection.socket[round % 2 ? "destroy" : "resetAndDestroy"]();
          // A client that closes looks like one that has only stopped sending, and is owed its answer.
          if (round % 2) upstream.end();
        }
      }
      await until(() => sockets().every((name) => before.has(name)), "the new sockets to close");
      assert.equal(await server.status("/small"), 200);
    });
  });
}
