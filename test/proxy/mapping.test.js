import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { echoed, startBackend } from "../support/backends.js";
import { sharedServer } from "../support/server.js";

const { url, port } = await startBackend({ silent() {} });

describe("ProxyPass mapping=", () => {
  const server = sharedServer({
    config: `ProxyPass /app/plain/ ${url}/first/
      ProxyPass /app ${url}/to mapping=servlet
      ProxyPass /dir/ ${url}/d/ mapping=servlet
      ProxyPass /a%3Fb ${url}/q mapping=encoded
      ProxyPassMatch ^/re/(.*)$ ${url}/r/$1 mapping=encoded
      ProxyPass /usual/ ${url}/u/
      <Location /local>
        ProxyPass ${url}/l mapping=servlet
      </Location>
      <Location /app/admin>
        Require all denied
      </Location>`,
  });

  test("passes the rest of the path on as it was written", async () => {
    for (const [target, expected] of [
      ["/app", "/to"],
      ["/app/", "/to/"],
      ["/app;a/x;b?c", "/to;a/x;b?c"],
      ["/;a/.;b/app/x%2Fy%20z", "/to/x%2Fy%20z"],
      ["/app/x/..;/y", "/to/y"],
      ["/other/..;/app/y", "/to/y"],
      ["/app/plain/x", "/to/plain/x"],
      ["/dir;a/x", "/d/x"],
      ["/local/a;b%2F", "/l/a;b%2F"],
      ["/a%3Fb/x/%2e%2e/%41%3b//c", "/q/A%3b/c"],
      ["/re/a%2Fb?x", "/r/a%2Fb?x"],
      ["/usual/a%3bb", "/u/a;b"],
    ])
      assert.equal((await echoed(server, target)).url, expected, target);
  });

  test("holds a servlet's path to the sections that the container will take it for", async () => {
    for (const target of ["/app/admin;a", "/app;a/admin/x", "/app/.;/admin", "/app/;/admin", "/app/x/..;/%61dmin"])
      assert.equal(await server.status(target), 403, target);
  });

  test("does not forward a path that leaves the prefix", async () => {
    for (const target of ["/app/..;/manager", "/..;/app/x", "/appx;a", "/dir;a", "/a%3Fb/%2e%2e/x", "/usual/a%2Fb"])
      assert.equal(await server.status(target), 404, target);
    assert.equal(await server.status("/app/%zz"), 400);
  });
});

describe("arguments that httpd takes", () => {
  const server = sharedServer({
    config: `ProxyPass /loose/ http://ann:secret@127.0.0.1:${port}/ timeout=30x retry=none connectiontimeout=5sec addressttl=-1
      ProxyPass /off/ ${url}/off/ status=D
      ProxyPassInterpolateEnv On
      SetEnvIf Request_URI ^ UPSTREAM=localhost:${port}
      ProxyPass /open/ http://\${UPSTREAM}/ interpolate timeout=100ms
      BalancerMember balancer://a+b status=C ${url}/failing
      BalancerMember balancer://a+b ${url}/well status=E loadfactor=2x
      ProxyPass /pool/ balancer://a+b/ failonstatus=500,503,`,
  });

  test("are read as it reads them, with a warning", async () => {
    assert.equal((await echoed(server, "/loose/")).headers.authorization, undefined);
    assert.doesNotMatch(await server.logged(/timeout=30x is read as timeout=30/), /secret/);
  });

  test("keep an upstream out of use by status=D or C, and not by E", async () => {
    assert.equal(await server.status("/off/"), 503);
    for (let turn = 0; turn < 3; turn++) assert.equal((await echoed(server, "/pool/")).url, "/well/");
  });

  test("apply to an upstream whose host is filled in later", async () => {
    assert.equal(await server.status("/open/silent"), 504);
  });
});
