import assert from "node:assert/strict";
import { X509Certificate } from "node:crypto";
import { describe, it } from "node:test";
import { askForCertificate } from "../../dist/src/mpm/listener/tls.js";
import { certificate, revocationList } from "../support/certificates.js";
import { connectSecurely, listenSecurely, transports } from "../support/transports.js";

const pem = ({ cert, key }) => ({ cert, key });
const root = await certificate("CN=root", { isAuthority: true });
const middle = await certificate("CN=middle", { isAuthority: true, issuer: root });
const [ann, revoked] = [
  await certificate("CN=ann", { issuer: middle }),
  await certificate("CN=bob", { issuer: middle }),
];
const stranger = await certificate("CN=stranger");
const site = { ...pem(await certificate("CN=site")), ca: [root.cert, middle.cert] };
const [middleList, rootList] = [await revocationList(middle, [revoked]), await revocationList(root, [middle])];

async function pair(t, context, server) {
  const near = await connectSecurely(t, transports.native, server, { context, serverName: "site.test", protocols: [] });
  return [near, await server.accepted.at(-1)];
}

describe("post-handshake authentication", () => {
  const ask = ({ socket }, mode, depth = 2) =>
    new Promise((resolve) => askForCertificate(socket, { state: "on", verify: "NONE" }, { mode, depth }, resolve));
  const open = async (t, context, transport = transports.native) =>
    pair(t, context, await listenSecurely(t, transport, site));

  it("reports the client's chain, while data passes both ways", async (t) => {
    const [near, far] = await open(t, pem(ann));
    const asked = ask(far, "require");
    for (const { socket } of [near, far]) socket.write(Buffer.from("meanwhile"));
    const { state, verify, clientChain } = await asked;
    const names = clientChain.split(" ").map((text) => new X509Certificate(Buffer.from(text, "base64")).subject);
    assert.deepEqual([state, verify, names], ["on", "SUCCESS", ["CN=ann", "CN=middle", "CN=root"]]);
    for (const end of [near, far]) assert.equal(String(await end.read(9)), "meanwhile");
    assert.match((await ask(far, "require", 1)).message, /SSLVerifyDepth/);
  });

  it("reports a certificate that nobody vouches for, and keeps the connection", async (t) => {
    const [, far] = await open(t, pem(stranger));
    assert.match((await ask(far, "require")).message, /self.signed/);
    assert.match((await ask(far, "optional_no_ca")).verify, /^FAILED:self.signed/);
  });

  it("leaves no session that holds the certificate", async (t) => {
    const server = await listenSecurely(t, transports.native, site);
    const client = { context: pem(ann), serverName: "site.test", protocols: [] };
    const near = await connectSecurely(t, transports.native, server, client);
    const far = await server.accepted[0];
    const lastSession = async () => {
      far.socket.write(Buffer.from("x"));
      await near.read(1);
      return client.session;
    };
    const before = await lastSession();
    assert.equal((await ask(far, "require")).verify, "SUCCESS");
    assert.equal(await lastSession(), before);
  });

  it("is unsupported in TLS 1.2, by a client that has not offered it, and by node:tls", async (t) => {
    for (const [context, transport] of [
      [{ ...pem(ann), maxVersion: "TLSv1.2" }],
      [{}],
      [pem(ann), transports.portable],
    ])
      assert.equal(await ask((await open(t, context, transport))[1], "require"), "unsupported");
  });

  it("reports a client that leaves instead", async (t) => {
    const [near, far] = await open(t, pem(ann));
    near.socket.abort();
    assert.ok((await ask(far, "optional")) instanceof Error);
  });
});

describe("revocation", () => {
  const faultOf = async (t, name, holder, crl, scope, allowsMissingList = false) => {
    const policy = { clientCertificate: "optional", revocation: { scope, allowsMissingList } };
    const [, far] = await pair(t, pem(holder), await listenSecurely(t, transports[name], { ...site, crl }, policy));
    return far.agreement.certificate.fault?.message;
  };

  it("looks at the leaf alone, or at the chain", async (t) => {
    assert.equal(await faultOf(t, "native", ann, [middleList, rootList], "leaf"), undefined);
    assert.match(await faultOf(t, "native", revoked, [middleList], "leaf"), /revoked/);
    assert.match(await faultOf(t, "native", ann, [middleList, rootList], "chain"), /revoked/);
  });

  it("needs every list, unless it is allowed to do without", async (t) => {
    assert.match(await faultOf(t, "native", ann, [middleList], "chain"), /CRL/);
    assert.equal(await faultOf(t, "native", ann, [middleList], "chain", true), undefined);
    assert.match(await faultOf(t, "native", revoked, [middleList], "chain", true), /revoked/);
  });

  it("errs towards refusal on node:tls", async (t) => {
    assert.ok(await faultOf(t, "portable", revoked, [middleList], "leaf", true));
    assert.ok(await faultOf(t, "portable", ann, [], "leaf"));
  });
});
