import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import fs from "node:fs";
import { it } from "node:test";
import { promisify } from "node:util";
import { localhostCertificate } from "../support/certificates.js";
import { onEachTransport, sharedServer } from "../support/server.js";
import { handshake, pemFiles } from "../support/tls.js";

const debianSite = fs
  .readFileSync("/etc/apache2/sites-available/default-ssl.conf", "utf8")
  .replace("*:443", "*")
  .replaceAll("/var/www/html", "htdocs")
  .replaceAll("/etc/ssl/certs/ssl-cert-snakeoil.pem", "site.crt")
  .replaceAll("/etc/ssl/private/ssl-cert-snakeoil.key", "site.key");
const LARGE = "0123456789".repeat(300_000);
const files = {
  ...pemFiles({ site: await localhostCertificate() }),
  "default-ssl.conf": debianSite,
  "htdocs/page": "page",
  "htdocs/large": LARGE,
};
const config = `Define APACHE_RUN_DIR logs
Define APACHE_LOG_DIR logs
LogFormat "%r %{SSL_PROTOCOL}x" combined
Protocols h2 http/1.1
Include /etc/apache2/mods-available/ssl.conf
Include default-ssl.conf`;

async function output(program, args, input = "") {
  const running = promisify(execFile)(program, args, { timeout: 30_000, maxBuffer: 2 * LARGE.length });
  running.child.stdin.on("error", () => {}).end(input);
  return (await running).stdout;
}

onEachTransport("Debian's ssl.conf and default-ssl site", (options) => {
  const server = sharedServer({ ...options, files, config });

  for (const version of ["1.1", "2"]) {
    it(`serve curl over HTTP/${version}`, async () => {
      const flags = ["-sS", "--noproxy", "*", `--http${version}`, "--cacert", server.path("site.crt")];
      const text = await output("curl", [...flags, "-w", " %{http_version}", `https://127.0.0.1:${server.port}/large`]);
      assert.ok(text === `${LARGE} ${version}`, `it ends in ${text.slice(-20)}`);
    });
  }

  it("resume sessions from the cache, where there is one", async () => {
    for (const maxVersion of ["TLSv1.2", "TLSv1.3"]) {
      const { session } = await handshake(server, { maxVersion });
      assert.equal((await handshake(server, { maxVersion, session })).isResumed, options.transport === "native");
    }
  });

  for (const minor of [2, 3]) {
    it(`serve openssl s_client over TLS 1.${minor}`, async () => {
      const flags = [
        "s_client",
        "-quiet",
        `-tls1_${minor}`,
        "-verify_return_error",
        "-CAfile",
        server.path("site.crt"),
      ];
      const request = `GET /page?${minor} HTTP/1.0\r\n\r\n`;
      const text = await output("openssl", [...flags, "-connect", `127.0.0.1:${server.port}`], request);
      assert.match(text, /^HTTP\/1.1 200 .*\r\n\r\npage$/s);
      await server.logged(new RegExp(`${minor} HTTP/1.0 TLSv1.${minor}`), "logs/access.log");
    });
  }
});
