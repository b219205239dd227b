import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { certificate } from "../support/certificates.js";
import { sharedServer } from "../support/server.js";
import { secureGet } from "../support/tls.js";

const root = await certificate("CN=root", { isAuthority: true, type: "rsa" });
const ann = await certificate("OU=one, OU=two, CN=ann", { issuer: root, names: ["a.test", "b.test"], days: 5.5 });
const bob = await certificate("CN=bob", { issuer: root });

const program = (command) => `#!/bin/sh\nprintf 'Content-Type: text/plain\\n\\n'\n${command}\n`;
const files = {
  "root.crt": root.cert,
  "cgi/env": program(`exec "${process.execPath}" -p 'JSON.stringify(process.env)'`),
  "cgi/echo": program('echo "$HTTPS $SERVER_PROTOCOL"; exec cat'),
  "htdocs/page": "page",
};
const config = `ScriptAlias /cgi/ \${ROOT}/cgi/
SSLCACertificateFile root.crt
SSLVerifyClient optional
<Location /cgi/env/standard>\nSSLOptions +StdEnvVars\n</Location>
<Location /cgi/env/data>\nSSLOptions +ExportCertData\n</Location>
<Location /page>\nSSLOptions +StdEnvVars\nHeader set Unit %{SSL_CLIENT_S_DN_OU_1}e\n</Location>`;

describe("a CGI program's environment", () => {
  const server = sharedServer({ protocol: "https", files, config });
  const get = (target, { cert, key }) => secureGet(server, target, { cert, key });
  const environment = async (path, client) => JSON.parse((await get(`/cgi/env${path}`, client)).text);

  it("has only the name from the handshake without SSLOptions", async () => {
    const names = Object.keys(await environment("", ann)).filter((name) => name.startsWith("SSL_"));
    assert.deepEqual(names, ["SSL_TLS_SNI"]);
  });

  it("describes both certificates with StdEnvVars", async () => {
    const seen = await environment("/standard", ann);
    const expected = {
      SSL_CLIENT_M_VERSION: "3",
      SSL_CLIENT_A_SIG: "sha256WithRSAEncryption",
      SSL_CLIENT_A_KEY: "id-ecPublicKey",
      SSL_CLIENT_V_REMAIN: "5",
      SSL_CLIENT_S_DN_OU: "one",
      SSL_CLIENT_S_DN_OU_1: "two",
      SSL_CLIENT_SAN_DNS_1: "b.test",
      SSL_CLIENT_CERT_RFC4523_CEA: `{ serialNumber ${Number.parseInt(ann.serialNumber, 16)}, issuer rdnSequence:"CN=root" }`,
      SSL_CLIENT_CERT: undefined,
      SSL_SERVER_A_SIG: "ecdsa-with-SHA256",
      SSL_SERVER_SAN_DNS_0: "localhost",
    };
    assert.deepEqual(Object.fromEntries(Object.keys(expected).map((name) => [name, seen[name]])), expected);
  });

  it("holds the certificates with ExportCertData", async () => {
    const { SSL_CLIENT_CERT, SSL_CLIENT_CERT_CHAIN_0, SSL_SERVER_CERT } = await environment("/data", ann);
    assert.deepEqual(
      [SSL_CLIENT_CERT, SSL_CLIENT_CERT_CHAIN_0, SSL_SERVER_CERT],
      [ann.cert, root.cert, server.read("localhost.crt")],
    );
  });

  it("is each client's own, whatever the cache holds", async () => {
    const units = [];
    for (const client of [bob, bob, ann, ann, {}]) units.push((await get("/page", client)).headers.unit);
    assert.deepEqual(units, ["(null)", "(null)", "two", "two", "(null)"]);
  });
});

for (const [protocol, version] of Object.entries({ https: "HTTP/1.1", h2: "HTTP/2.0" })) {
  describe(`a CGI program over ${protocol}`, () => {
    const server = sharedServer({ protocol, files, config });

    it("reads a large body, with a length or without", async () => {
      const body = "0123456789".repeat(30_000);
      const unmeasured = protocol === "h2" ? {} : { "Transfer-Encoding": "chunked" };
      for (const headers of [{ "Content-Length": body.length }, unmeasured]) {
        const { text } = await server.request("/cgi/echo", { method: "POST", headers, body });
        assert.ok(text === `on ${version}\n${body}`, text.slice(0, 200));
      }
    });
  });
}
