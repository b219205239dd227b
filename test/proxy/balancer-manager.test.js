import assert from "node:assert/strict";
import { after, describe, test } from "node:test";
import { onEachTransport, sharedServer } from "../support/server.js";
import { balancer, MANAGER, manage, member, turns } from "./balancer-support.js";

const [a, b] = await Promise.all(["a", "b"].map(member));
after(() => [a, b].map(({ kill }) => kill()));

const config = [
  MANAGER,
  balancer("drawn", [a.url, b.url]),
  balancer("fixed", [a.url, b.url], "nonce=secret"),
  balancer("open", [a.url, b.url], "nonce=None"),
].join("");

onEachTransport("balancer-manager", (options) => {
  const server = sharedServer({ ...options, config });

  test("takes a member out of a cached route, and brings it back", async () => {
    const [, nonce] = /b=drawn&amp;nonce=([-0-9a-f]{36})"/.exec((await server.get("/manager")).text);
    assert.equal(await turns(server, "/drawn/", 6), "ababab");
    assert.equal((await manage(server, { b: "drawn", w: a.url, nonce, w_status_D: 1 })).status, 200);
    assert.equal(await turns(server, "/drawn/", 3), "bbb");
    const query = `b=drawn&w=${a.url}&nonce=${nonce}&w_status_D=0&w_lf=3`;
    assert.equal(await server.status(`/manager?${query}`, { Referer: "http://127.0.0.1/manager" }), 200);
    assert.equal(await turns(server, "/drawn/", 4), "aaba");
  });
});

describe("balancer-manager", () => {
  const server = sharedServer({ config });

  test("changes nothing without the nonce, its own Referer and valid fields", async () => {
    const change = { b: "fixed", w: a.url, nonce: "secret", w_status_D: 1 };
    for (const [status, fields, headers] of [
      [403, { nonce: "" }],
      [403, { nonce: "secreT" }],
      [403, { b: "drawn", nonce: "" }],
      [403, {}, {}],
      [403, {}, { Referer: "http://127.0.0.1@elsewhere.test/" }],
      [400, { b: "absent" }],
      [400, { w: "http://absent" }],
      [400, { w_lf: 101 }],
      [400, { b_lbm: "bychance" }],
      [400, { w_wr: "a\r\nb" }],
      [413, { w_wr: "x".repeat(9000) }],
      [400, { b_nwrkr: "http://127.0.0.1:1", b_wyes: 1 }],
    ])
      assert.equal((await manage(server, { ...change, ...fields }, headers)).status, status, JSON.stringify(fields));
    assert.equal(await turns(server, "/fixed/", 2), "ab");
    await manage(server, change);
    assert.equal(await turns(server, "/fixed/", 2), "bb");
  });

  test("sets routes and the session's name, and shows them as text", async () => {
    const route = `<i>"${"r".repeat(80)}`;
    await turns(server, "/open/", 4);
    const { text } = await manage(server, { b: "open", w: b.url, w_wr: route, b_ss: "S", b_lbm: "bybusyness" });
    assert.equal(await turns(server, "/open/", 3, { Cookie: `S=1.${route}` }), "bbb");
    assert.match(text, /name="w_wr" value="&lt;i&gt;&quot;r{80}"/);
    assert.doesNotMatch(text, /<i>/);
    const xml = (await server.get("/manager?xml=1")).text;
    assert.match(xml, /<httpd:lbmethod>bybusyness<.*<httpd:elected>5<.*<httpd:route>&lt;i&gt;&quot;r{80}</s);
  });
});
