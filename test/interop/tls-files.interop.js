/** The TLS configurations that httpd and certbot ship, as Debian's packages install them. */
import assert from "node:assert/strict";
import fs from "node:fs";
import { it } from "node:test";
import { load } from "../config/load.js";
import { localhostCertificate } from "../support/certificates.js";
import { engineWith, pemFiles } from "../support/tls.js";

const CERTBOT = "/usr/lib/python3/dist-packages/certbot_apache/_internal/tls_configs";
const files = pemFiles({ server: await localhostCertificate() });

for (const [path, before] of [
  ["/usr/share/doc/apache2/examples/apache2/extra/httpd-ssl.conf", ""],
  [`${CERTBOT}/current-options-ssl-apache.conf`, engineWith("server")],
  [`${CERTBOT}/old-options-ssl-apache.conf`, engineWith("server")],
]) {
  it(`${path} loads`, { skip: !fs.existsSync(path) && "it is not installed" }, async (t) => {
    const text = fs.readFileSync(path, "latin1").replace(/"\S*\/(server\.(crt|key))"/g, "$1");
    assert.deepEqual((await load(t, before + text, { files })).errors, []);
  });
}
