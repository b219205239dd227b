import assert from "node:assert/strict";
import { it } from "node:test";
import { certificate } from "../support/certificates.js";
import { onEachTransport, sharedServer } from "../support/server.js";
import { engineWith, handshake, pemFiles, secureGet } from "../support/tls.js";
import { until } from "../support/wait.js";

const root = await certificate("CN=root", { isAuthority: true });
const middle = await certificate("CN=middle", { isAuthority: true, issuer: root });
const chained = await certificate("CN=chained", { issuer: middle, names: ["chained.test"] });
const [ec, rsa, renewed] = [
  await certificate("CN=ec"),
  await certificate("CN=rsa", { type: "rsa" }),
  await certificate("CN=renewed"),
];

const host = (name, lines) => `<VirtualHost *>\nServerName ${name}\n${lines}\n</VirtualHost>\n`;
const config = `RequestReadTimeout handshake=2
${host("localhost", engineWith("ec"))}
${host("twin.test", engineWith("ec"))}
${host("both.test", engineWith("ec") + engineWith("rsa"))}
${host("chained.test", "SSLEngine On\nSSLCertificateFile all.pem")}
${host("new.test", `${engineWith("ec")}SSLProtocol all -SSLv3 -TLSv1.2\nSSLCipherSuite TLSv1.3 TLS_AES_128_GCM_SHA256`)}
${host("old.test", `${engineWith("ec")}SSLProtocol TLSv1.2\nSSLCipherSuite CHACHA20:AESGCM\nSSLHonorCipherOrder On`)}
${host("ticketless.test", `${engineWith("ec")}SSLSessionTickets Off`)}
${host("renewing.test", engineWith("renewing"))}`;
const files = {
  ...pemFiles({ ec, rsa, renewing: ec }),
  "all.pem": chained.key + chained.cert + middle.cert,
  "htdocs/page": "page",
};

onEachTransport("the TLS handshake", (options) => {
  const tuning = "StartServers 2\nServerLimit 2\nWorkerThreads 1\n";
  const server = sharedServer({ ...options, files, config, tuning });

  it("uses the named host's certificate and chain, or else the first host's", async () => {
    const { name, isTrusted } = await handshake(server, { servername: "chained.test", ca: root.cert });
    assert.deepEqual([name, isTrusted], ["chained", true]);
    assert.equal((await handshake(server, { servername: "unknown.test" })).name, "ec");
  });

  it("offers RSA beside ECDSA", async () => {
    const nameFor = async (sigalgs) => (await handshake(server, { servername: "both.test", sigalgs })).name;
    assert.deepEqual([await nameFor("RSA-PSS+SHA256"), await nameFor("ECDSA+SHA256")], ["rsa", "ec"]);
  });

  it("keeps to each host's versions and ciphers", async () => {
    assert.equal((await handshake(server)).version, "TLSv1.3");
    assert.equal((await handshake(server, { servername: "new.test" })).cipher, "TLS_AES_128_GCM_SHA256");
    assert.equal((await handshake(server, { servername: "old.test" })).cipher, "ECDHE-ECDSA-CHACHA20-POLY1305");
    await assert.rejects(handshake(server, { servername: "new.test", maxVersion: "TLSv1.2" }));
    await assert.rejects(handshake(server, { servername: "old.test", minVersion: "TLSv1.3" }));
  });

  for (const maxVersion of ["TLSv1.2", "TLSv1.3"]) {
    it(`resumes a ${maxVersion} session in any child, but only under the same settings`, async () => {
      const { session } = await handshake(server, { maxVersion });
      const again = await Promise.all(Array.from({ length: 16 }, () => handshake(server, { maxVersion, session })));
      assert.ok(again.every(({ isResumed }) => isResumed));
      assert.equal((await handshake(server, { maxVersion, session, servername: "both.test" })).isResumed, false);
      const ticketless = { maxVersion, servername: "ticketless.test" };
      const first = await handshake(server, ticketless);
      assert.equal((await handshake(server, { ...ticketless, session: first.session })).isResumed, false);
    });
  }

  it("answers 421 for a host with other settings, even once its page is cached", async () => {
    assert.equal((await secureGet(server, "/page", { servername: "both.test" })).status, 200);
    assert.equal((await secureGet(server, "/page", { headers: { Host: "both.test" } })).status, 421);
    assert.equal((await secureGet(server, "/page", { headers: { Host: "twin.test" } })).status, 200);
  });

  it("tells a client that speaks plain HTTP", async () => {
    const { status, text } = await server.get("/page");
    assert.equal(status, 400);
    assert.match(text, /plain HTTP/);
  });

  it("closes a connection whose handshake stalls", async () => {
    const connection = await server.connect();
    connection.send("\x16\x03\x01\x02\x00\x01");
    assert.equal(await connection.closed, "");
  });

  it("takes up a renewed certificate at a graceful restart, and fails no request", async () => {
    for (const [name, text] of Object.entries(pemFiles({ renewing: renewed }))) server.write(name, text);
    server.run.child.kill("SIGUSR1");
    const isRenewed = async () => {
      assert.equal((await secureGet(server, "/page", { servername: "renewing.test" })).text, "page");
      return (await handshake(server, { servername: "renewing.test" })).name === "renewed";
    };
    await until(isRenewed, "the renewed certificate");
  });
});
