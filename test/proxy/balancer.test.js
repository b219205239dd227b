import assert from "node:assert/strict";
import { after, describe, test } from "node:test";
import { pinion } from "../support/command.js";
import { Server, sharedServer } from "../support/server.js";
import { until } from "../support/wait.js";
import { balancer, DOWN, member, STATUS, turns } from "./balancer-support.js";

const [a, b, c, doomed] = await Promise.all(["a", "b", "c", "doomed"].map(member));
after(() => [a, b, c, doomed].map(({ kill }) => kill()));

describe("a balancer", () => {
  const routed = [`${a.url} route=a`, `${b.url} route=b status=+N`, `${DOWN} route=x redirect=b`, `${DOWN}/y route=y`];
  const server = sharedServer({
    tuning: "StartServers 1\nServerLimit 1\nWorkerThreads 2\n",
    config: [
      STATUS,
      'Header set X-Route "%{BALANCER_WORKER_ROUTE}e" env=BALANCER_ROUTE_CHANGED\n',
      '<Location /sticky/told>\nHeader set X-Session "%{BALANCER_SESSION_STICKY}e %{BALANCER_SESSION_ROUTE}e %{BALANCER_WORKER_NAME}e"\n</Location>\n',
      balancer("weights", [`${a.url} loadfactor=3`, b.url]),
      balancer("traffic", [a.url, b.url], "lbmethod=bytraffic"),
      balancer("busy", [a.url, b.url], "lbmethod=bybusyness"),
      balancer("spare", [DOWN, a.url, `${b.url} status=+R`, `${c.url} status=+H`]),
      balancer("standby", [DOWN, `${b.url} status=+H`, `${a.url} lbset=1`]),
      balancer("sticky", routed, "stickysession=S|s scolonpathdelim=On"),
      balancer("strict", routed, "stickysession=S nofailover=On"),
      balancer("once", [DOWN, a.url], "maxattempts=0"),
      balancer("picky", [a.url, b.url], "failonstatus=500"),
      balancer("slow", [`${a.url} timeout=100ms`, b.url], "failontimeout=On"),
      balancer("forced", [a.url], "failonstatus=500"),
      balancer("unforced", [a.url], "failonstatus=500 forcerecovery=Off"),
      balancer("patient", [`${a.url} retry=300ms`], "failonstatus=500 forcerecovery=Off timeout=20"),
      balancer("post", [a.url, b.url]),
      balancer("put", [a.url, b.url]),
      balancer("refused", [DOWN, c.url]),
      balancer("cached", [a.url, b.url], "stickysession=S"),
      balancer("kill", [doomed.url, b.url]),
    ].join(""),
  });
  const held = [];
  a.answer = ({ url, socket }, response) => {
    if (url === "/large") return response.end("a ".repeat(5000));
    if (url === "/error") return response.writeHead(500).end();
    if (url === "/die") return socket.destroy();
    return url === "/hold" && held.push(response);
  };

  test("byrequests follows loadfactor, and the status page counts it", async () => {
    assert.equal(await turns(server, "/weights/", 8), "aabaaaba");
    assert.match((await server.get("/status?auto")).text, /^ProxyBalancer\[0\]Worker\[0\]Elected: 6$/m);
    const sample = `pinion_balancer_member_requests_total{balancer="balancer://weights",member="${b.url}"} 2\n`;
    assert.ok((await server.get("/status?prometheus")).text.includes(sample));
    assert.match((await server.get("/status")).text, /<h2>balancer:\/\/weights<\/h2>.*Init Ok/s);
  });

  test("bytraffic spares the member that has sent most", async () => {
    await server.get("/traffic/large");
    assert.equal(await turns(server, "/traffic/", 3), "bbb");
  });

  test("bybusyness spares a member that is at work", async () => {
    const waiting = server.get("/busy/hold");
    await until(() => held.length > 0);
    await until(async () => (await turns(server, "/busy/", 3)) === "bbb");
    held.pop().end();
    assert.equal((await waiting).status, 200);
  });

  test("a spare replaces one member, and a standby comes before the next set", async () => {
    assert.deepEqual(new Set(await turns(server, "/spare/", 4)), new Set("ab"));
    assert.equal(await turns(server, "/standby/", 2), "bb");
  });

  test("a session stays with its member, even one that is draining", async () => {
    assert.equal(await turns(server, "/sticky/", 2, { Cookie: "xS=1.a; S=1.b" }), "bb");
    for (const form of ["?s=1.b&z", ";s=1.b;z", "?s=1.x"]) assert.equal(await turns(server, `/sticky/${form}`, 1), "b");
    assert.equal(await turns(server, "/sticky/", 3), "aaa");
  });

  test("a session whose member is down moves, unless nofailover is set", async () => {
    assert.equal((await server.get("/sticky/?s=1.y")).headers["x-route"], "a");
    assert.equal(await server.status("/strict/?S=1.y"), 503);
  });

  test("maxattempts limits failover", async () => {
    assert.deepEqual([await server.status("/once/"), await server.status("/once/")], [503, 200]);
  });

  test("failonstatus and failontimeout set a member aside", async () => {
    assert.deepEqual([await server.status("/picky/error"), await server.status("/slow/hold")], [500, 504]);
    assert.equal((await turns(server, "/picky/", 2)) + (await turns(server, "/slow/", 2)), "bbbb");
  });

  test("with no member left, forcerecovery tries at once and timeout waits", async () => {
    for (const [name, status] of Object.entries({ forced: 200, unforced: 503, patient: 200 })) {
      await server.get(`/${name}/error`);
      assert.equal(await server.status(`/${name}/`), status, name);
    }
  });

  test("a POST that was sent is not replayed", async () => {
    assert.equal((await server.request("/post/die", { method: "POST", body: "x" })).status, 502);
    assert.equal([...a.seen, ...b.seen].filter((line) => line.startsWith("POST")).length, 1);
  });

  test("a body survives a member that refuses, and a PUT's one that dies", async () => {
    b.answer = c.answer = (request, response) => request.method !== "GET" && request.pipe(response);
    const body = "x".repeat(200_000);
    assert.equal((await server.request("/refused/", { method: "POST", body })).text, body);
    assert.equal((await server.request("/put/die", { method: "PUT", body: "again" })).text, "again");
    b.answer = c.answer = () => false;
    await server.logged(/absent\.sock failed: .*, for \/refused\//);
  });

  test("new paths and new sessions need no worker", async () => {
    const misses = async () =>
      Number(
        /^pinion_cache_lookups_total\{result="miss"\} (\d+)$/m.exec((await server.get("/status?prometheus")).text)[1],
      );
    const ask = (number) => turns(server, `/cached/${number}`, 1, { Cookie: `S=${number}.none${number}` });
    for (let number = 10; number < 20; number++) await ask(number);
    const before = await misses();
    let names = "";
    for (let number = 20; number < 40; number++) names += await ask(number);
    assert.equal(names, "ab".repeat(10));
    assert.equal((await misses()) - before, 1, "only the status page");
  });

  test("a cached reply has its own request's variables", async () => {
    for (const route of ["a", "b", "z", "a", "b", "z", "a"]) {
      const { headers } = await server.get("/sticky/told", { Cookie: `S=1.${route}` });
      assert.equal(headers["x-session"], `S ${route} ${route === "b" ? b.url : a.url}`);
      assert.equal(headers["x-route"], route === "z" ? "a" : undefined);
    }
  });

  test("no GET fails when a member dies with requests in hand", async () => {
    doomed.answer = () => true;
    const answers = Promise.all(Array.from({ length: 12 }, () => server.status("/kill/")));
    await until(() => doomed.seen.length >= 3);
    doomed.kill();
    assert.deepEqual(new Set(await answers), new Set([200]));
  });
});

describe("health checks", () => {
  const server = sharedServer({
    config: `${STATUS}ProxyHCExpr well {hc('body') !~ /ill/ && %{REQUEST_STATUS} =~ /^2/ && resp('Date') != ''}
ProxyHCTemplate often hcmethod=GET11 hcuri=/health hcinterval=50ms hcexpr=well hcfails=2
${balancer("checked", [`${c.url} hctemplate=often`, `${b.url} hcmethod=OPTIONS status=+H`, `${DOWN} hcmethod=TCP`])}`,
  });
  const shows = (pattern) => until(async () => pattern.test((await server.get("/status?auto")).text), String(pattern));

  test("take a member out and bring it back", async () => {
    await shows(/Worker\[2\]Status: Init HcFl/);
    c.answer = ({ url }, response) => url === "/health" && response.write("i") && response.end("ll");
    await shows(/Worker\[0\]Status: Init HcFl/);
    assert.equal(await turns(server, "/checked/", 2), "bb");
    c.answer = () => false;
    await shows(/Worker\[0\]Status: Init Ok/);
    assert.equal(await turns(server, "/checked/", 2), "cc");
    assert.ok(b.seen.includes("OPTIONS * HTTP/1.0") && c.seen.includes("GET /health HTTP/1.1"));
  });
});

test("a parameter that cannot work is an error at start", async (t) => {
  const load = (names) => names.map((name) => `LoadModule ${name}_module modules/mod_${name}.so\n`).join("");
  const lacking = load(["proxy", "proxy_balancer"]) + balancer("x", [`${a.url} hcmethod=TCP`], "lbmethod=bytraffic");
  const unknown = `ProxyHCExpr e {req('A') == 'b'}\n${balancer("x", [`${a.url} hcexpr=none`])}`;
  for (const [config, expected] of [
    ["ProxyBadHeader Maybe\nProxyPass / h2c://localhost/", /"Maybe".*IsError.*not supported/s],
    [lacking, /LoadModule proxy_hcheck_module.*LoadModule lbmethod_bytraffic_module/s],
    [balancer("x", ["ajp://127.0.0.1:1 hcmethod=GET"]), /so it is checked with hcmethod=TCP/],
    [unknown, /a health check has no req.*unknown ProxyHCExpr name "none"/s],
  ]) {
    const site = new Server({ config });
    t.after(() => site.remove());
    assert.match((await pinion(["-t", "-f", site.path("httpd.conf")])).stderr, expected);
  }
});
