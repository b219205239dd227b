import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { echoUpgrades, startBackend } from "../support/backends.js";
import { certificate, revocationList } from "../support/certificates.js";
import { sharedServer } from "../support/server.js";
import { until } from "../support/wait.js";
import { get } from "../support/wire.js";

const authority = await certificate("CN=Authority", { isAuthority: true });
const issue = (name, options) => certificate(`CN=${name}`, { issuer: authority, ...options });
const [current, expired, machine] = await Promise.all([
  issue("app", { names: ["127.0.0.1", "app.test"] }),
  issue("old", { names: ["127.0.0.1"], days: -1 }),
  issue("machine"),
]);

const facts = ({ socket }, response) =>
  response.end(`${socket.getProtocol()} ${socket.getCipher().name} ${socket.getPeerCertificate().subject?.CN}`);
const serve = ({ cert, key }) =>
  startBackend({ facts }, { tls: { cert, key, ca: authority.cert, requestCert: true, rejectUnauthorized: false } });
const [backend, oldBackend] = [await serve(current), await serve(expired)];
echoUpgrades(backend);

const TRUST = "SSLProxyVerify require\nSSLProxyCACertificateFile ca.pem";
const CASES = {
  "skips-verification-by-default": ["", 200],
  "needs-the-engine": ["SSLProxyEngine Off", 500],
  "trusts-a-named-authority": [TRUST, 200],
  "trusts-no-other": ["SSLProxyVerify require", 502],
  "limits-the-chain": [`${TRUST}\nSSLProxyVerifyDepth 0`, 502],
  "refuses-the-revoked": [`${TRUST}\nSSLProxyCARevocationFile crl.pem\nSSLProxyCARevocationCheck chain`, 502],
  "finds-authorities-in-a-directory": ["SSLProxyVerify On\nSSLProxyCACertificatePath hashed", 200],
  "finds-lists-in-a-directory": [`${TRUST}\nSSLProxyCARevocationPath hashed\nSSLProxyCARevocationCheck leaf`, 502],
  "can-do-without-a-list": [`${TRUST}\nSSLProxyCARevocationCheck chain no_crl_for_cert_ok`, 200],
  "refuses-another-name": ["ProxyPreserveHost On", 502],
  "can-overlook-the-name": ["ProxyPreserveHost On\nSSLProxyCheckPeerName Off", 200],
  "refuses-the-expired": ["", 502, oldBackend],
  "can-overlook-the-dates": ["SSLProxyCheckPeerExpire Off", 200, oldBackend],
};
const route = (name, lines, { url } = backend) =>
  `ProxyPass /${name}/ ${url}/${name}/\n<Proxy ${url}/${name}/>\n${lines}\n</Proxy>\n`;
const CHOICES = `SSLProxyProtocol all -TLSv1.3
  SSLProxyCipherSuite ECDHE-ECDSA-CHACHA20-POLY1305
  SSLProxyMachineCertificatePath machines`;
const crl = await revocationList(authority, [current]);

describe("TLS to an upstream", () => {
  const server = sharedServer({
    files: {
      "ca.pem": authority.cert,
      "crl.pem": crl,
      "hashed/0123abcd.0": authority.cert,
      "hashed/0123abcd.r0": crl,
      "machines/one.pem": machine.cert + machine.key,
    },
    config: `SSLProxyEngine On
      ProxyPass /socket wss://127.0.0.1:${backend.port}/
      ${route("chosen", CHOICES)}
      ${Object.entries(CASES)
        .map(([name, [lines, , upstream]]) => route(name, lines, upstream))
        .join("")}`,
  });

  for (const [name, [, status]] of Object.entries(CASES)) {
    it(name.replaceAll("-", " "), async () => {
      assert.equal(await server.status(`/${name}/`, { Host: "other.test" }), status);
    });
  }

  it("uses a connection only for the name that it was checked for", async () => {
    const status = (Host) => server.status("/refuses-another-name/", { Host });
    assert.deepEqual([await status("app.test"), await status("other.test"), await status("app.test")], [200, 502, 200]);
    await server.logged(/its certificate does not name other\.test/);
  });

  it("uses the chosen version, cipher and certificate", async () => {
    assert.equal((await server.get("/chosen/facts")).text, "TLSv1.2 ECDHE-ECDSA-CHACHA20-POLY1305 machine");
  });

  it("carries a WebSocket", async () => {
    const connection = await server.connect();
    connection.send(get("/socket", "Connection: Upgrade", "Upgrade: websocket"));
    await connection.receive(/hello;/);
    connection.send("ping");
    assert.match(await connection.receive(/ping/), /^HTTP\/1.1 101/);
    connection.socket.destroy();
  });
});

const stranger = await serve(await issue("stranger", { names: ["other.test"] }));

describe("a health check over TLS", () => {
  const checked = (name, lines, { url } = backend) =>
    `<Proxy balancer://${name}>\n${lines}\nBalancerMember ${url}/${name} hcmethod=GET hcinterval=50ms\n</Proxy>\n`;
  const server = sharedServer({
    files: { "ca.pem": authority.cert, "machine.pem": machine.cert + machine.key },
    config: `SSLProxyEngine On
      SSLProxyVerify require
      SSLProxyMachineCertificateFile machine.pem
      ${checked("untrusted", "")}
      ${checked("expired", TRUST, oldBackend)}
      ${checked("off", "SSLProxyEngine Off")}
      ${checked("trusted", TRUST, stranger)}`,
  });

  it("fails where the SSLProxy directives would fail a request", async () => {
    await server.logged(/untrusted out: .*its certificate is not trusted/);
    await server.logged(/expired out: .*its certificate is not trusted \(.*expired/);
    await server.logged(/off out: it needs SSLProxyEngine On/);
  });

  it("shows our certificate, and accepts a trusted one of any name", async () => {
    let shown;
    stranger.server.once("request", ({ socket }) => {
      shown = socket.getPeerCertificate().subject?.CN;
    });
    await until(() => shown, "a check");
    assert.equal(shown, "machine");
  });
});
