import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { describe, it } from "node:test";
import { certificate, revocationList } from "../support/certificates.js";
import { sharedServer, startServer } from "../support/server.js";
import { engineWith, handshake, pemFiles, secureGet } from "../support/tls.js";

const root = await certificate("CN=root", { isAuthority: true });
const middle = await certificate("CN=middle", { isAuthority: true, issuer: root });
const unknown = await certificate("CN=unknown", { isAuthority: true });
const site = await certificate("CN=site", { issuer: middle, names: ["localhost", "bare.test"] });
const [near, revoked] = [
  await certificate("CN=near", { issuer: root }),
  await certificate("CN=gone", { issuer: root }),
];
const below = async (issuer) => {
  const { cert, key } = await certificate("CN=far", { issuer });
  return { cert: cert + issuer.cert, key };
};
const [far, stranger] = [await below(middle), await below(unknown)];

const files = {
  ...pemFiles({ site, root, middle }),
  "lists/0123abcd.r0": await revocationList(root, [revoked]),
  "lists/unhashed.pem": await revocationList(root, [near]),
  "htdocs/page": "page",
  "htdocs/shallow": "shallow",
};
const host = (name, lines) => `<VirtualHost *>\nServerName ${name}\n${engineWith("site")}${lines}\n</VirtualHost>\n`;
const verifying = (name, mode, lines) => host(name, `SSLCACertificateFile root.crt\nSSLVerifyClient ${mode}\n${lines}`);
const config = `Header set Verdict %{SSL_CLIENT_VERIFY}s
${host("localhost", "SSLCertificateChainFile middle.crt")}
${host("bare.test", "")}
${host("tuned.test", "SSLHonorCipherOrder On\nSSLSessionTickets Off")}
${verifying("listed.test", "require", "SSLCARevocationPath lists\nSSLCARevocationCheck chain")}
${verifying("one.test", "require", "")}
${verifying("two.test", "require", "SSLVerifyDepth 2\n<Location /shallow>\nSSLVerifyDepth 1\n</Location>")}
${verifying("generous.test", "optional_no_ca", "<Location /shallow>\nSSLVerifyClient optional\n</Location>")}
${verifying("zero.test", "optional_no_ca", "SSLVerifyDepth 0")}`;

describe("chains of certificates", () => {
  const server = sharedServer({ files, config });
  const get = (servername, { cert, key }, target = "/page") => secureGet(server, target, { servername, cert, key });

  it("SSLCertificateChainFile lets a client reach the root", async () => {
    const isTrusted = async (servername) => (await handshake(server, { servername, ca: root.cert })).isTrusted;
    assert.deepEqual([await isTrusted("localhost"), await isTrusted("bare.test")], [true, false]);
  });

  it("SSLCARevocationPath reads the lists with hashed names", async () => {
    assert.equal((await get("listed.test", near)).status, 200);
    assert.equal((await get("one.test", revoked)).status, 200);
    await assert.rejects(get("listed.test", revoked));
  });

  it("SSLVerifyDepth limits the issuers, in a server and in a directory", async () => {
    await assert.rejects(get("one.test", far));
    assert.equal((await get("two.test", far)).status, 200);
    assert.equal((await get("two.test", far, "/shallow")).status, 403);
    assert.equal((await get("two.test", near, "/shallow")).status, 200);
  });

  it("optional_no_ca names the failure that it overlooks, and keeps to the depth", async () => {
    assert.match((await get("generous.test", stranger)).headers.verdict, /^FAILED:self.signed certificate in/);
    assert.equal((await get("generous.test", stranger, "/shallow")).status, 403);
    await assert.rejects(get("zero.test", stranger));
  });

  it("hosts share a connection if only their tickets and order of ciphers differ", async () => {
    const status = async (Host) =>
      (await secureGet(server, "/page", { servername: "bare.test", headers: { Host } })).status;
    assert.deepEqual([await status("tuned.test"), await status("one.test")], [200, 421]);
  });
});

it("SSLSessionTicketKeyFile lets only a server with the same keys resume a session", async (t) => {
  const config = `${engineWith("site")}SSLSessionTicketKeyFile keys`;
  const start = (keys) => startServer(t, { files: { ...files, keys }, config });
  const shared = randomBytes(48);
  const [first, twin, other] = await Promise.all([shared, shared, randomBytes(48)].map(start));
  const { session } = await handshake(first);
  assert.equal((await handshake(twin, { session })).isResumed, true);
  assert.equal((await handshake(other, { session })).isResumed, false);
});
