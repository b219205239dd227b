import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { loadConfiguration } from "#src/config/load.js";
import { localhostCertificate } from "../support/certificates.js";
import { Site } from "../support/site.js";

const UNNAMED = "SSLCertificateFile a.crt\nSSLCertificateKeyFile a.key";
const CERTIFICATE = `ServerName a.test\n${UNNAMED}`;

describe("without SSLEngine On, an address speaks", () => {
  for (const [listen, host, lines, expected] of [
    ["443", "*:443", CERTIFICATE, "https"],
    ["127.0.0.1:8443 https", "127.0.0.1:8443", CERTIFICATE, "https"],
    ["443", "*:443", `DocumentRoot .\n${UNNAMED}`, "https"],
    ["8443", "*:8443", `Protocol https\n${UNNAMED}`, "https"],
    ["443", "*:443", UNNAMED, "http"],
    ["127.0.0.1:443", "*:443", CERTIFICATE, "http"],
    ["443", "*:443", `SSLEngine Off\n${CERTIFICATE}`, "http"],
    ["443 http", "*:443", CERTIFICATE, "http"],
    ["8443", "*:8443", CERTIFICATE, "http"],
    ["443 https", "*:443", "ServerAdmin a@a.test", "http"],
  ]) {
    it(`${expected} with Listen ${listen} and ${lines.split("\n")[0]}`, async (t) => {
      const { cert, key } = await localhostCertificate();
      const site = new Site({ "a.crt": cert, "a.key": key });
      t.after(() => site.remove());
      const before = [`Listen ${listen}`, "ServerName localhost", `<VirtualHost ${host}>`, lines, "</VirtualHost>"];
      const { policy, problems } = await loadConfiguration({ serverRoot: site.root, defines: [], before, after: [] });
      assert.deepEqual([problems.errors, policy.listen[0].protocol], [[], expected]);
    });
  }
});
