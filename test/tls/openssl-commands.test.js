import assert from "node:assert/strict";
import { once } from "node:events";
import net from "node:net";
import { describe, it } from "node:test";
import { load } from "../config/load.js";
import { certificate } from "../support/certificates.js";
import { sharedServer } from "../support/server.js";
import { engineWith, handshake, pemFiles, secureGet } from "../support/tls.js";

const root = await certificate("CN=root", { isAuthority: true });
const middle = await certificate("CN=middle", { isAuthority: true, issuer: root });
const site = await certificate("CN=site", { issuer: middle, names: ["chained.test"] });
const ann = await certificate("CN=ann", { issuer: root });
const command = (...lines) => lines.map((line) => `SSLOpenSSLConfCmd ${line}\n`).join("");
const VERIFY = command("VerifyMode Require", "VerifyCAFile root.crt");

const HOSTS = {
  plain: "",
  older: `${command('Protocol "-ALL, TLSv1.2"', "Options -SessionTicket,ServerPreference,Bugs")}SSLProtocol all`,
  newer: command("MinProtocol TLSv1.3", "NumTickets 0", "RecordPadding 4096"),
  chained: command("ChainCAFile middle.crt", "MaxProtocol TLSv1.2"),
  verifying: VERIFY,
  picky: VERIFY + command("ClientSignatureAlgorithms RSA-PSS+SHA256"),
  naming: `${VERIFY}SSLCADNRequestFile middle.crt`,
  system: "SSLCipherSuite PROFILE=SYSTEM",
};
const hosts = Object.entries(HOSTS).map(
  ([name, lines]) => `<VirtualHost *>\nServerName ${name}.test\n${engineWith("site")}${lines}\n</VirtualHost>\n`,
);
const files = { ...pemFiles({ site, root, middle }), "htdocs/page": "page" };

describe("SSLOpenSSLConfCmd", () => {
  const server = sharedServer({ files, config: hosts.join("") });
  const agreed = (name, options) => handshake(server, { servername: `${name}.test`, ...options });

  /** All that the server sends for one request. TLS 1.2 does not encrypt its handshake. */
  async function overheard(name, maxVersion = "TLSv1.2") {
    const pieces = [];
    const relay = net.createServer((near) => {
      const far = net.connect(server.port, "127.0.0.1").on("data", (piece) => pieces.push(piece));
      near
        .on("error", () => {})
        .pipe(far.on("error", () => {}))
        .pipe(near);
    });
    await once(relay.listen(0, "127.0.0.1"), "listening");
    await handshake(relay.address(), { servername: `${name}.test`, maxVersion, ...ann });
    relay.close();
    return Buffer.concat(pieces).toString("latin1");
  }

  it("chooses versions and tickets, over the other directives", async () => {
    const { version, session } = await agreed("older");
    assert.deepEqual([version, (await agreed("older", { session })).isResumed], ["TLSv1.2", false]);
    await assert.rejects(agreed("newer", { maxVersion: "TLSv1.2" }));
    assert.equal((await agreed("newer")).session, undefined);
  });

  it("pads records", async () => {
    assert.ok((await overheard("plain", "TLSv1.3")).length < 4096);
    assert.ok((await overheard("newer", "TLSv1.3")).length > 4 * 4096);
  });

  it("completes a chain", async () => {
    const { isTrusted, version } = await agreed("chained", { ca: root.cert });
    assert.deepEqual([isTrusted, version], [true, "TLSv1.2"]);
  });

  it("demands clients' certificates, with the signatures that it names", async () => {
    assert.equal((await secureGet(server, "/page", { servername: "verifying.test", ...ann })).status, 200);
    await assert.rejects(secureGet(server, "/page", { servername: "verifying.test" }));
    await assert.rejects(secureGet(server, "/page", { servername: "picky.test", ...ann }));
  });

  it("SSLCADNRequestFile replaces the names that a client is told", async () => {
    assert.match(await overheard("verifying"), /root/);
    assert.doesNotMatch(await overheard("naming"), /root/);
  });

  it("PROFILE=SYSTEM gives ciphers on any system", async () => {
    assert.equal((await agreed("system", { maxVersion: "TLSv1.2" })).version, "TLSv1.2");
  });

  it("names what OpenSSL would not know", async (t) => {
    const { errors } = await load(t, command("Curve P-256", "Options Speed", "Protocol TLSv2"));
    assert.deepEqual(
      errors.map((error) => /"(\w+)" is not/.exec(error)?.[1]),
      ["Curve", "Speed", "TLSv2"],
    );
  });
});

it("mod_ssl takes the SSLProxy directives without a proxy, and the proxy without mod_ssl", async (t) => {
  const lines =
    "SSLProxyVerify On\nSSLProxyCipherSuite PROFILE=SYSTEM\nSSLProxyCARevocationCheck leaf no_crl_for_cert_ok";
  for (const name of ["ssl", "proxy_http"])
    assert.deepEqual((await load(t, `LoadModule ${name}_module x.so\n${lines}`)).errors, []);
});
