import assert from "node:assert/strict";
import fs from "node:fs";
import { after, test } from "node:test";
import { startServer } from "../support/server.js";
import { balancer, MANAGER, manage, member, turns } from "./balancer-support.js";

const [a, b, c] = await Promise.all(["a", "b", "c"].map(member));
after(() => [a, b, c].map(({ kill }) => kill()));

const config = `${MANAGER}${balancer("app", [a.url], "nonce=None growth=1")}`;
const add = async (server, url) => (await manage(server, { b: "app", b_nwrkr: url, b_wyes: 1 })).status;
const setDisabled = (server, { url }, flag) => manage(server, { b: "app", w: url, w_status_D: flag });

async function stop({ run }) {
  run.child.kill("SIGTERM");
  await run.exited;
}

async function restart(server) {
  const old = server.read("logs/error.log").split("AH00489").length;
  server.run.child.kill("SIGHUP");
  await server.logged(new RegExp(`(AH00489.*){${old}}`, "s"));
}

test("balancer-manager adds as many members as growth= allows, to a cached route, until a restart", async (t) => {
  const server = await startServer(t, { config });
  assert.equal(await turns(server, "/app/", 3), "aaa");
  for (const url of ["nonsense", "balancer://app", "gopher://localhost", a.url])
    assert.equal(await add(server, url), 400);
  assert.equal(await add(server, b.url), 200);
  assert.equal(await add(server, c.url), 400);
  assert.equal(await turns(server, "/app/", 2), "aa");
  await setDisabled(server, b, 0);
  assert.equal(await turns(server, "/app/", 4), "abab");
  await restart(server);
  assert.equal(await turns(server, "/app/", 2), "aa");
});

test("BalancerPersist keeps the changes across a restart and a stop, unless others could have written them", async (t) => {
  const server = await startServer(t, { config: `${config}BalancerPersist On` });
  await add(server, b.url);
  await setDisabled(server, b, 0);
  await restart(server);
  assert.equal(await turns(server, "/app/", 2), "ab");
  await setDisabled(server, a, 1);
  await stop(server);
  assert.equal(await turns(await server.start(), "/app/", 2), "bb");
  await stop(server);
  fs.chmodSync(server.path("logs/httpd.pid.balancers"), 0o666);
  assert.equal(await turns(await server.start(), "/app/", 2), "aa");
  await server.logged(/BalancerPersist: cannot use .*balancers: it is open to other users/);
});
