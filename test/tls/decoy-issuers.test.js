import assert from "node:assert/strict";
import { it } from "node:test";
import { certificate, localhostCertificate } from "../support/certificates.js";
import { onEachTransport, sharedServer } from "../support/server.js";
import { engineWith, pemFiles, secureGet } from "../support/tls.js";

const authority = (name, options) => certificate(`CN=${name}`, { isAuthority: true, ...options });
const root = await authority("root");
const middle = await authority("middle", { issuer: root });
const [near, far] = [await certificate("CN=near", { issuer: root }), await certificate("CN=far", { issuer: middle })];
const files = { ...pemFiles({ site: await localhostCertificate(), root }), "htdocs/page": "page" };

onEachTransport("a client that sends certificates that verification passes over", (options) => {
  const server = sharedServer({
    ...options,
    files,
    config: `${engineWith("site")}SSLVerifyClient require
      SSLCACertificateFile root.crt
      SSLVerifyDepth 1
      Header set X-Issuer "expr=%{base64:%{SSL_CLIENT_CERT_CHAIN_0}}"`,
  });
  const visit = (client, ...others) =>
    secureGet(server, "/page", { key: client.key, cert: [client, ...others].map(({ cert }) => cert).join("") });

  it("cannot make its chain look shorter than it is", async () => {
    await assert.rejects(visit(far, await authority("middle", { days: -1 }), middle));
  });

  it("is known by its real issuer", async () => {
    const { status, headers } = await visit(near, await authority("root"));
    assert.deepEqual([status, atob(headers["x-issuer"]).trim()], [200, root.cert.trim()]);
  });
});
