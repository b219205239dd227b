import assert from "node:assert/strict";
import { text } from "node:stream/consumers";
import { after, describe, it } from "node:test";
import tls from "node:tls";
import { certificate, localhostCertificate } from "../support/certificates.js";
import { ocspResponse, startResponder } from "../support/ocsp.js";
import { sharedServer, startServer } from "../support/server.js";
import { engineWith, pemFiles, secureGet } from "../support/tls.js";

const root = await certificate("CN=root", { isAuthority: true });
const stranger = await certificate("CN=stranger");
const answer = (signer, options) => (id, _response, extensions) => ocspResponse(id, signer, { extensions, ...options });
const responder = await startResponder({
  good: answer(root),
  revoked: answer(root, { status: "revoked" }),
  unknown: answer(root, { status: "unknown" }),
  old: answer(root, { from: -7200, to: -3600 }),
  forged: answer(stranger),
  canned: answer(root, { extensions: undefined }),
  broken: () => "nonsense",
});
after(responder.close);

const client = (name, issuer = root, isAuthority = false) =>
  certificate(`CN=${name}`, { issuer, isAuthority, responderUrl: name && `${responder.url}/${name}` });
const HOSTS = {
  plain: "",
  leaf: `SSLOCSPEnable leaf no_ocsp_for_cert_ok`,
  override: `SSLOCSPDefaultResponder ${responder.url}/revoked\nSSLOCSPOverrideResponder On`,
  proxied: `SSLOCSPDefaultResponder http://127.0.0.1:1/good\nSSLOCSPProxyURL ${responder.url}`,
  trusting: "SSLOCSPResponderCertificateFile stranger.crt\nSSLOCSPUseRequestNonce Off",
  careless: "SSLOCSPNoVerify On",
  fresh: "SSLOCSPResponseMaxAge 10",
};
const hosts = Object.entries(HOSTS).map(
  ([name, lines]) => `<VirtualHost *>\nServerName ${name}.test\n${engineWith("site")}${lines}\n</VirtualHost>\n`,
);
const files = { ...pemFiles({ site: await localhostCertificate(), root, stranger }), "htdocs/page": "page" };

it("holds each host to its own rules, on a connection that SSLVHostSNIPolicy lets them share", async (t) => {
  const rules =
    "SSLVerifyClient require\nSSLCACertificateFile root.crt\nSSLOCSPEnable On\nSSLVHostSNIPolicy insecure\n";
  const server = await startServer(t, { files, config: rules + hosts.join("") });
  const socket = tls.connect({
    host: "127.0.0.1",
    port: server.port,
    servername: "leaf.test",
    rejectUnauthorized: false,
    ...(await client(undefined)),
  });
  socket.write("GET /page HTTP/1.1\r\nHost: leaf.test\r\n\r\n");
  socket.write("GET /page HTTP/1.1\r\nHost: plain.test\r\nConnection: close\r\n\r\n");
  assert.deepEqual((await text(socket)).match(/(?<=HTTP\/1\.1 )\d+/g), ["200", "403"]);
});

describe("SSLOCSPEnable", () => {
  const rules = "SSLVerifyClient require\nSSLVerifyDepth 2\nSSLCACertificateFile root.crt\nSSLOCSPEnable On\n";
  const server = sharedServer({ files, config: rules + hosts.join("") });
  const status = async (host, identity) =>
    (await secureGet(server, "/page", { servername: `${host}.test`, ...(await identity) })).status;

  it("admits only a client for which its issuer vouches now", async () => {
    assert.equal(await status("plain", client("good")), 200);
    for (const name of ["revoked", "unknown", "old", "forged", "canned", "broken", undefined])
      assert.equal(await status("plain", client(name)), 403, name);
    assert.equal(await status("fresh", client("good")), 403);
    await server.logged(/OCSP does not vouch for the client's certificate: its status is revoked/);
  });

  it("asks about the issuers too, unless it is leaf", async () => {
    const middle = await client("revoked", root, true);
    const { cert, key } = await client(undefined, middle);
    const identity = { cert: cert + middle.cert, key };
    assert.deepEqual([await status("leaf", identity), await status("plain", identity)], [200, 403]);
  });

  it("asks the responder that the configuration names, through a proxy if there is one", async () => {
    assert.equal(await status("override", client("good")), 403);
    assert.equal(await status("proxied", client(undefined)), 200);
  });

  it("can be told to trust other signers, and to send no nonce", async () => {
    for (const [host, name] of [
      ["trusting", "forged"],
      ["trusting", "canned"],
      ["careless", "forged"],
    ])
      assert.equal(await status(host, client(name)), 200, `${host} ${name}`);
  });
});
