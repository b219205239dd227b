import assert from "node:assert/strict";
import { randomBytes, X509Certificate } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import { Duplex } from "node:stream";
import { describe, it } from "node:test";
import tls from "node:tls";
import { HeldFile } from "#src/cache/held-file.js";
import { objectionTo } from "#src/mpm/listener/upstream/tls-clients.js";
import { certificate } from "../support/certificates.js";
import { Site } from "../support/site.js";
import { addon, connectSecurely, listenSecurely, staples, transports } from "../support/transports.js";

const pem = ({ cert, key }) => ({ cert, key });
const authority = await certificate("CN=authority", { isAuthority: true });
const site = pem(await certificate("CN=site", { issuer: authority, names: ["site.test", "127.0.0.1"] }));
const rsa = pem(await certificate("CN=rsa", { type: "rsa" }));
const ann = pem(await certificate("CN=ann", { issuer: authority }));
const content = randomBytes(12 << 20);

const clientWith = ({ checksAuthority = true, checksName = true, serverName = "site.test", ...more } = {}) => ({
  context: { ca: authority.cert },
  serverName,
  protocols: ["http/1.1", "h2"],
  objectionTo: (shown) => objectionTo(shown, { verifyDepth: checksAuthority ? 1 : undefined, checksName }, serverName),
  ...more,
});

/** Node's client, and the server's end of its connection. */
async function pair(t, server, options) {
  const client = tls.connect({ host: server.host, port: server.port, rejectUnauthorized: false, ...options });
  t.after(() => client.destroy());
  client.on("OCSPResponse", (response) => Object.assign(client, { stapled: response?.toString() }));
  await once(client, "secureConnect");
  return [client, await server.accepted.at(-1)];
}

function fileOf(t, bytes) {
  const folder = new Site({ file: bytes });
  const fd = fs.openSync(folder.path("file"));
  const file = new HeldFile(fd, bytes.length, "mmap", addon);
  t.after(() => file.release());
  t.after(() => folder.remove());
  return file;
}

for (const [name, transport] of Object.entries(transports)) {
  describe(`a TLS client (${name})`, () => {
    for (const maxVersion of ["TLSv1.2", "TLSv1.3"]) {
      it(`agrees on ${maxVersion} and a protocol, and resumes its session`, async (t) => {
        const server = await listenSecurely(t, transport, { ...site, maxVersion });
        const client = clientWith();
        for (const isResumed of [false, true]) {
          const near = await connectSecurely(t, transport, server, client);
          (await server.accepted.at(-1)).socket.write(Buffer.from("hello"));
          assert.equal(String(await near.read(5)), "hello");
          const { version, protocol } = near.agreement;
          assert.deepEqual([version, protocol, near.agreement.isResumed], [maxVersion, "h2", isResumed]);
        }
      });
    }

    it("checks the server's authority and name, and keeps no session of one that fails", async (t) => {
      const server = await listenSecurely(t, transport, { ...site, maxVersion: "TLSv1.2" });
      const [misnamed, untrusting] = [clientWith({ serverName: "other.test" }), clientWith({ context: {} })];
      await assert.rejects(connectSecurely(t, transport, server, misnamed), /does not name other.test/);
      await assert.rejects(connectSecurely(t, transport, server, untrusting), /not trusted/);
      assert.deepEqual([misnamed.session, untrusting.session], [undefined, undefined]);
      await connectSecurely(t, transport, server, clientWith({ serverName: "127.0.0.1" }));
      await connectSecurely(t, transport, server, clientWith({ context: {}, checksAuthority: false }));
    });

    it("sends its name and certificate", async (t) => {
      const server = tls.createServer({ ...site, ca: authority.cert, requestCert: true }).listen(0, "127.0.0.1");
      t.after(() => void server.close());
      await once(server, "listening");
      const [accepted, address] = [
        once(server, "secureConnection"),
        { host: "127.0.0.1", port: server.address().port },
      ];
      await connectSecurely(t, transport, address, clientWith({ context: { ...ann, ca: authority.cert } }));
      const [far] = await accepted;
      far.on("error", () => {});
      assert.deepEqual([far.servername, far.getPeerCertificate().subject.CN], ["site.test", "ann"]);
    });
  });

  describe(`a TLS socket (${name})`, () => {
    it("sends bytes, copies and files in order, and then closes", async (t) => {
      const [client, { socket }] = await pair(t, await listenSecurely(t, transport, site));
      socket.write(content.subarray(0, 10));
      socket.writeCopy(content, 10, 200_000);
      socket.writeFile(fileOf(t, content), 200_000, 9_000_000);
      socket.write(content.subarray(9_000_000));
      socket.close();
      assert.ok(Buffer.concat(await client.toArray()).equals(content));
    });

    for (const stepBytes of [20_000, 100_000]) {
      it(`is congested by copies of ${stepBytes} bytes before it holds much, and then drains`, async (t) => {
        const [client, far] = await pair(t, await listenSecurely(t, transport, site));
        let received;
        for (let at = 0; at < content.length; at += stepBytes) {
          far.socket.writeCopy(content, at, Math.min(at + stepBytes, content.length));
          assert.ok(far.socket.unsentBytes < 600_000);
          if (!far.socket.isCongested) continue;
          received ??= client.toArray();
          await once(far, "drain");
        }
        far.socket.close();
        assert.ok(Buffer.concat(await received).equals(content));
      });
    }

    it("closes when a file turns out shorter", async (t) => {
      const [client, far] = await pair(t, await listenSecurely(t, transport, site));
      client.on("error", () => {}).resume();
      far.socket.writeFile(fileOf(t, content.subarray(0, 100_000)), 0, 300_000);
      await far.closed;
      assert.ok(far.socket.unsentBytes >= 200_000);
    });

    it("goes on reading after it has ended its output", async (t) => {
      const [client, far] = await pair(t, await listenSecurely(t, transport, site), { allowHalfOpen: true });
      far.socket.end();
      await once(client.resume(), "end");
      client.end(content);
      await far.ended;
      assert.ok((await far.read(0)).equals(content));
    });

    it("goes on writing after the peer has ended its output", async (t) => {
      const [client, far] = await pair(t, await listenSecurely(t, transport, site), { allowHalfOpen: true });
      client.end();
      await far.ended;
      far.socket.write(Buffer.from("late"));
      far.socket.close();
      assert.equal(String(Buffer.concat(await client.toArray())), "late");
    });

    it("staples the response that is at hand", async (t) => {
      const server = await listenSecurely(t, transport, site, { stapling: {} });
      const { fingerprint256 } = new X509Certificate(site.cert);
      for (const response of [undefined, "first", "second", undefined]) {
        staples.set(fingerprint256, response && Buffer.from(response));
        assert.equal((await pair(t, server, { requestOCSP: true }))[0].stapled, response);
      }
    });
  });
}

describe("TLS in the addon", () => {
  const { native } = transports;

  it("staples for the certificate that was chosen", async (t) => {
    const both = { cert: [site.cert, rsa.cert], key: [site.key, rsa.key] };
    const server = await listenSecurely(t, native, both, { stapling: {} });
    const expected = { "ECDSA+SHA256": site, "RSA-PSS+SHA256": rsa };
    for (const [sigalgs, { cert }] of Object.entries(expected))
      staples.set(new X509Certificate(cert).fingerprint256, Buffer.from(sigalgs));
    for (const sigalgs of Object.keys(expected))
      assert.equal((await pair(t, server, { requestOCSP: true, sigalgs }))[0].stapled, sigalgs);
  });

  it("finishes handshakes that come in bulk", async (t) => {
    const server = await listenSecurely(t, native, rsa);
    const client = clientWith({ checksAuthority: false, checksName: false });
    const ends = await Promise.all(Array.from({ length: 60 }, () => connectSecurely(t, native, server, client)));
    for (const { socket } of ends) socket.write(Buffer.from("x"));
    for (const far of await Promise.all(server.accepted)) assert.equal(String(await far.read(1)), "x");
  });

  it("takes any number of small records that carry data", async (t) => {
    const [client, far] = await pair(t, await listenSecurely(t, native, site));
    for (let count = 0; count < 5000; count++) await new Promise((resolve) => client.write("x", resolve));
    assert.equal((await Promise.race([far.read(5000), far.closed])).length, 5000);
  });

  it("closes a connection whose record has been altered", async (t) => {
    const server = await listenSecurely(t, native, site);
    const wire = net.connect(server.port, server.host).on("error", () => {});
    let alters = false;
    const write = (bytes, _, done) => wire.write(alters ? bytes.with(-1, bytes.at(-1) ^ 1) : bytes, done);
    const socket = new Duplex({ read() {}, write });
    wire.on("data", (bytes) => socket.push(bytes));
    const [client, far] = await pair(t, server, { socket });
    alters = true;
    client.on("error", () => {}).write("altered");
    await far.closed;
    assert.deepEqual(far.received, []);
  });
});
