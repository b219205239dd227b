import assert from "node:assert/strict";
import { after, describe, test } from "node:test";
import { sharedServer } from "../support/server.js";
import { CLOSE, exchange, get, head } from "../support/wire.js";
import { member } from "./balancer-support.js";

const [app, other] = await Promise.all(["app", "other"].map(member));
after(() => [app, other].map(({ kill }) => kill()));

describe("proxy routing", () => {
  const server = sharedServer({
    files: {
      "htdocs/a/local": "local",
      "htdocs/d/.htaccess": `RewriteEngine On\nRewriteRule ^x/(.*) ${app.url}/dir/$1 [P]`,
    },
    config: `ProxyPass /a/local !
ProxyPass /a/ ${app.url}/app/
ProxyPassReverse /a/ ${app.url}/app/
ProxyPassReverseCookiePath /app/ /a/
ProxyPass /raw/ ${app.url}/ nocanon
ProxyPass /nq/ ${app.url}/ noquery
ProxyMaxForwards 7
ProxyBadHeader IsError
ProxyPassMatch ^/m(/.*)$ ${app.url}$1
ProxyPassMatch ^/q/(.*)$ ${app.url}/s?p=$1
<Location /in>
  ProxyPass ${app.url}/location
</Location>
<Proxy ${app.url}/app/secret>
  Require all denied
</Proxy>
<Directory \${ROOT}/htdocs>
  AllowOverride All
</Directory>
ProxyPassInterpolateEnv On
SetEnvIf Request_URI ^/env/ PART=chosen
ProxyPass /env/ ${app.url}/\${PART}/ interpolate
ProxyPass /open/ ${app.url}
ProxyPass /short/ http://127.0.0.1
ProxyPassMatch ^/glued/(.*)$ ${app.url}$1
ProxyPassMatch ^/port/(\\d+)$ http://127.0.0.1:$1/
RewriteEngine On
RewriteRule ^/rw/(.*) ${app.url}$1 [P]
RewriteRule ^/any/(.*) http://$1 [P]`,
  });

  for (const [target, expected] of Object.entries({
    "/a/x%20y%3Fz%41?k=%20": "app /app/x%20y%3FzA?k=%20",
    "/a/local": "local",
    "/raw/x%3b": "app /x%3b",
    "/nq/x?a": "app /x?a",
    "/env/x": "app /chosen/x",
    "/raw/x//y": "app /x//y",
    "/m/x": "app /x",
    "/q/x": "app /s%3Fp=x",
    "/in/x": "app /location/x",
    "/d/x/y?z": "app /dir/y?z",
  })) {
    test(`${target} gives "${expected}"`, async () => assert.equal((await server.get(target)).text, expected));
  }

  test("a Proxy section guards its URLs however they are spelt", async () => {
    for (const target of ["/a/secret", "/a/%73ecret/x", "/a//x/../secret", "/raw/app/%73ecret", "/raw/app//secret"])
      assert.equal(await server.status(target), 403, target);
  });

  test("the upstream's URLs and cookie paths become ours", async () => {
    const fields = { Location: `${app.url}/app/there`, "Set-Cookie": "a=1; Path=/app/" };
    app.answer = ({ url }, response) => url === "/app/moved" && response.writeHead(302, fields).end();
    const { headers } = await server.get("/a/moved", { Host: "site.test" });
    assert.deepEqual([headers.location, headers["set-cookie"]], ["http://site.test/a/there", ["a=1; Path=/a/"]]);
  });

  test("Max-Forwards starts at ProxyMaxForwards, counts down, and ends a request at zero", async () => {
    app.answer = ({ headers }, response) => response.end(headers["max-forwards"]);
    const trace = async (hops) =>
      (await server.request("/a/x", { method: "TRACE", headers: { "Max-Forwards": hops } })).text;
    assert.equal(await trace(3), "2");
    assert.match(await trace(0), /^TRACE \/a\/x /);
    assert.equal((await server.get("/a/x")).text, "7");
    assert.equal(await server.status("/a/x", { "Max-Forwards": "many" }), 400);
    app.answer = () => false;
  });

  test("no request chooses its upstream", async () => {
    const authority = `127.0.0.1:${other.port}`;
    const runOn = ["open", "glued", "rw"].flatMap((name) => [`/${name}/@${authority}/`, `/${name}/%40${authority}/`]);
    for (const target of [...runOn, `/short/:${other.port}/`, `/port/${other.port}`, `/any/${authority}/`])
      assert.equal(await server.status(target), 403, target);
    await exchange(server, get(`${other.url}/`, CLOSE));
    await exchange(server, head(`CONNECT ${authority} HTTP/1.1`, CLOSE));
    assert.deepEqual(other.seen, []);
  });
});

describe("what a virtual host inherits", () => {
  const HOSTS = {
    plain: ["", 200],
    balancers: ["BalancerInherit On", 200],
    passes: ["ProxyPassInherit On", 200],
    own: [`BalancerMember balancer://b ${app.url}`, 200],
    neither: ["ProxyPreserveHost On", 500],
  };
  const server = sharedServer({
    config: `BalancerInherit Off
ProxyPassInherit Off
BalancerMember balancer://b ${app.url}
ProxyPass /b/ balancer://b/
ProxyPass /a/ ${app.url}/
${Object.entries(HOSTS)
  .map(([name, [line]]) => `<VirtualHost *>\nServerName ${name}\n${line}\n</VirtualHost>`)
  .join("\n")}`,
  });

  test("it has every ProxyPass, and lacks the balancers only with both directives Off", async () => {
    for (const [Host, [, status]] of Object.entries(HOSTS))
      assert.deepEqual(
        [await server.status("/a/", { Host }), await server.status("/b/", { Host })],
        [200, status],
        Host,
      );
  });
});
