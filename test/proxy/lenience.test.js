import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { echoed, startBackend } from "../support/backends.js";
import { pinion } from "../support/command.js";
import { sharedServer } from "../support/server.js";
import { until } from "../support/wait.js";

const page = (_, response) => response.writeHead(200, { "Content-Type": "text/html" }).end('<a href="/old/x">');
const app = await startBackend({ page });

describe("odd lines that httpd starts on", () => {
  const server = sharedServer({
    config: `ProxyPass /short/ http://127.1:${app.port}/
      ProxyPass /socket/ unix:\${ROOT}/absent.sock|http://%{HTTP_HOST}/
      ProxyPass /unreplaced/ http://%{HTTP_HOST}/
      BalancerMember balancer://ring balancer://ring
      ProxyPass /ring/ balancer://ring/
      ProxyHCExpr blank {%{HTTP_HOST} == '' && req('A') == '' && %{http:B} == '' && %{REQUEST_STATUS} == 200}
      BalancerMember balancer://checked ${app.url} status=C hcmethod=GET hcexpr=blank hcinterval=100ms
      ProxyPass /checked/ balancer://checked/ forcerecovery=Off
      ProxyHTMLEnable On
      ProxyHTMLLinks a href
      ProxyHTMLURLMap /old`,
  });

  test("reach an upstream by a short address", async () => {
    assert.equal((await echoed(server, "/short/a")).headers.host, `127.1:${app.port}`);
  });

  test("try a Unix socket whatever name stands behind it", async () => {
    assert.equal(await server.status("/socket/a"), 503);
  });

  test("give 500 for a balancer within a balancer", async () => {
    assert.equal(await server.status("/ring/a"), 500);
  });

  test("find a request's variables empty in a health check", async () => {
    await until(async () => (await server.status("/checked/a")) === 200);
  });

  test("replace a link's start by nothing", async () => {
    assert.equal((await server.get("/short/page")).text, '<a href="/x">');
  });

  test("are warned of", async () => {
    const { stderr } = await pinion(["-t", "-f", server.path("httpd.conf")]);
    for (const text of ["nothing replaces", "serves nothing", "no %{HTTP_HOST}", "no req()", "replaced by nothing"])
      assert.ok(stderr.includes(text), text);
  });
});
