/** Claims of docs/https.md and docs/proxy.md that the tests of those topics do not cover. */
import assert from "node:assert/strict";
import { once } from "node:events";
import http from "node:http";
import { describe, test } from "node:test";
import { pinion } from "../support/command.js";
import { startServer } from "../support/server.js";
import { Site } from "../support/site.js";

describe("docs/https.md", () => {
  test("the variables that it calls empty are, and the protocol is not", async (t) => {
    const empty = `SESSION_ID SECURE_RENEG VERSION_INTERFACE`;
    const values = ["PROTOCOL", ...empty.split(" ")].map((name) => `%{SSL_${name}}`).join("");
    const server = await startServer(t, { protocol: "https", config: `Header always set Values "expr=${values}"` });
    assert.equal((await server.get("/")).headers.values, "TLSv1.3");
  });

  test("the settings that it calls errors are", async (t) => {
    const config = "SSLFIPS On\nSSLCertificateKeyFile pkcs11:token=web\n";
    const site = new Site({ "httpd.conf": config });
    t.after(() => site.remove());
    const { status, stderr } = await pinion(["-t", "-f", site.path("httpd.conf")]);
    assert.equal(status, 1);
    for (const line of [1, 2]) assert.match(stderr, new RegExp(`httpd\\.conf:${line}:`));
  });
});

test("docs/proxy.md: idle parameters are accepted, rules reverse, and an unknown encoding passes", async (t) => {
  const page = '<a href="/a">';
  const application = http.createServer(({ url }, response) => {
    const encoding = url === "/packed" ? { "Content-Encoding": "zstd" } : {};
    response.writeHead(200, { "Content-Type": "text/html; charset=utf-8", ...encoding }).end(page);
  });
  await once(application.listen(0, "127.0.0.1"), "listening");
  t.after(() => application.close().closeAllConnections());
  const idle = "flushpackets=on flushwait=10 iobuffersize=8192 receivebuffersize=8192 ping=1";
  const server = await startServer(t, {
    config: `<Proxy balancer://b>
      BalancerMember http://127.0.0.1:${application.address().port} ${idle}
      ProxySet growth=5 nonce=None
      </Proxy>
      ProxyPass / balancer://b/
      ProxyHTMLEnable On\nProxyHTMLLinks a href
      ProxyHTMLURLMap /a /first\nProxyHTMLURLMap /a /second
      <Location /section>\nProxyHTMLURLMap /other /x\n</Location>`,
  });
  assert.equal((await server.get("/")).text, '<a href="/first">');
  assert.equal((await server.get("/section")).text, '<a href="/second">');
  assert.equal((await server.get("/packed")).text, page);
  await server.logged(/proxy_html:warn/);
});
