import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { it } from "node:test";
import { certificate, revocationList } from "../support/certificates.js";
import { onEachTransport, sharedServer } from "../support/server.js";
import { engineWith, handshake, pemFiles, secureGet } from "../support/tls.js";

const authority = await certificate("CN=authority", { isAuthority: true });
const holder = async (subject, options) => {
  const made = await certificate(subject, { issuer: authority, ...options });
  return { cert: made.cert, key: made.key, serialNumber: made.serialNumber };
};
const [ann, bob, revoked] = [await holder("O=Firm, CN=ann"), await holder("CN=bob"), await holder("CN=revoked")];
const [expired, stranger] = [await holder("CN=late", { days: -1 }), await holder("CN=ann", { issuer: undefined })];

const files = {
  ...pemFiles({ site: await certificate("CN=localhost") }),
  "authorities/0123abcd.0": authority.cert,
  "revoked.pem": await revocationList(authority, [revoked]),
  users: `/O=Firm/CN=ann:{SHA}${createHash("sha1").update("password").digest("base64")}\n`,
  ...Object.fromEntries(["page", "demanded", "required", "basic", "ann"].map((name) => [`htdocs/${name}`, name])),
};
const host = (name, lines) => `<VirtualHost *>\nServerName ${name}\n${engineWith("site")}${lines}\n</VirtualHost>\n`;
const config = `SSLCACertificatePath authorities
SSLOptions +StdEnvVars
SSLUserName SSL_CLIENT_S_DN_CN
Header set Seen "%{SSL_CLIENT_VERIFY}s %{SSL_CLIENT_S_DN}e %{HTTPS}e %{SSL_SERVER_S_DN_CN}s"
Header set Asked "expr=%{SSL:SSL_CLIENT_S_DN_CN},%{ssl:https},%{SSL:UNKNOWN},%{SSL:HTTP:Host}"
CustomLog logs/access.log "%u %{SSL_PROTOCOL}x %{SSL_CLIENT_I_DN}x"
<Location /demanded>\nSSLVerifyClient require\n</Location>
<Location /required>\nRequire ssl-verify-client\n</Location>
<Location /ann>\nRequire expr %{SSL_CLIENT_S_DN_CN} == 'ann'\n</Location>
${host("localhost", "SSLVerifyClient optional\nRewriteEngine On\nRewriteRule ^/who /%{SSL:SSL_CLIENT_S_DN_CN} [R]")}
${host("strict.test", "SSLVerifyClient require\nSSLCARevocationFile revoked.pem\nSSLCARevocationCheck chain")}
${host("generous.test", "SSLVerifyClient optional_no_ca")}
${host("open.test", "")}`;
const basic = `<Location /basic>\nSSLOptions +FakeBasicAuth\nAuthType Basic\nAuthName x\nAuthUserFile users\nRequire valid-user\n</Location>`;

onEachTransport("clients' certificates", (options) => {
  const server = sharedServer({ ...options, files, config });
  const status = async (target, client, servername) =>
    (await secureGet(server, target, { ...client, servername })).status;

  it("are demanded in the handshake, and must be vouched for, current and not revoked", async () => {
    assert.equal(await status("/page", ann, "strict.test"), 200);
    for (const client of [{}, stranger, expired, revoked]) await assert.rejects(status("/page", client, "strict.test"));
  });

  it("are known to the function ssl() of expressions", async () => {
    for (const [name, client] of Object.entries({ ann, bob })) {
      const { headers } = await secureGet(server, "/page", { ...client, servername: "localhost" });
      assert.match(headers.asked, new RegExp(`^${name},on,,localhost`));
    }
  });

  it("are demanded by directories, whatever the cache holds", async () => {
    for (const target of ["/demanded", "/required"]) {
      assert.deepEqual([await status(target, ann), await status(target, {})], [200, 403]);
      assert.equal(await status(target, stranger, "generous.test"), 403);
      assert.equal(await status(target, ann, "open.test"), 403);
    }
    assert.deepEqual([await status("/ann", ann), await status("/ann", bob)], [200, 403]);
  });

  it("cannot be avoided through another host's handshake, or by resuming", async () => {
    assert.equal(await status("/page", { headers: { Host: "strict.test" } }, "open.test"), 421);
    const { session } = await handshake(server, { ...ann, servername: "strict.test" });
    await assert.rejects(status("/page", { session }, "strict.test"));
  });

  it("show in headers, rewrites and logs", async () => {
    assert.equal((await secureGet(server, "/page", ann)).headers.seen, "SUCCESS CN=ann,O=Firm on localhost");
    assert.equal((await secureGet(server, "/page")).headers.seen, "NONE (null) on localhost");
    assert.match((await secureGet(server, "/who", bob)).headers.location, /^https:.*\/bob$/);
    await server.logged(/^ann TLSv1.3 CN=authority$/m, "logs/access.log");
  });
});

onEachTransport("FakeBasicAuth", (options) => {
  const lines = `${engineWith("site")}SSLVerifyClient optional\nSSLCACertificateFile authorities/0123abcd.0\n${basic}`;
  const server = sharedServer({ ...options, files, config: lines });

  it("admits a listed certificate, and no client that only claims its name", async () => {
    const Authorization = `Basic ${btoa("/O=Firm/CN=ann:password")}`;
    assert.equal((await secureGet(server, "/basic", ann)).status, 200);
    assert.equal((await secureGet(server, "/basic", bob)).status, 401);
    assert.equal((await secureGet(server, "/basic", { headers: { Authorization } })).status, 403);
  });
});
