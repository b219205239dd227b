import assert from "node:assert/strict";
import { Duplex } from "node:stream";
import { describe, it } from "node:test";
import tls from "node:tls";
import { localhostCertificate } from "../support/certificates.js";
import { onEachTransport, sharedServer } from "../support/server.js";
import { engineWith, pemFiles, secureGet } from "../support/tls.js";

const PAGES = ["page", "directive", "required", "strict"];
const files = {
  ...pemFiles({ site: await localhostCertificate() }),
  ...Object.fromEntries(PAGES.map((name) => [`htdocs/${name}`, name])),
};
const rules = `<Location /directive>\nSSLRequireSSL\n</Location>
<Location /required>\nRequire ssl\n</Location>
<Location /strict>\nSSLRequireSSL\nSSLOptions +StrictRequire\nSatisfy Any\n</Location>\n`;
const statuses = (get) => Promise.all(PAGES.map(async (name) => (await get(`/${name}`)).status));

function clientHello() {
  return new Promise((resolve) => {
    const socket = new Duplex({ read() {}, write: resolve });
    tls.connect({ socket, servername: "localhost" });
  });
}

describe("a server without TLS", () => {
  const server = sharedServer({ files, config: rules });

  it("refuses what needs it", async () => {
    assert.deepEqual(await statuses((target) => server.get(target)), [200, 403, 403, 403]);
  });
});

onEachTransport("a server with TLS", (options) => {
  const config = `${rules}${engineWith("site")}SSLStrictSNIVHostCheck On\nSSLOpenSSLConfCmd Curves P-384\nRequestReadTimeout handshake=2`;
  const server = sharedServer({ ...options, files, config });

  it("serves what needs it", async () => {
    assert.deepEqual(await statuses((target) => secureGet(server, target)), [200, 200, 200, 200]);
  });

  it("refuses a client that names no server, if it is strict", async () => {
    assert.equal((await secureGet(server, "/page", { servername: "" })).status, 403);
  });

  it("keeps to the curves that it is given", async () => {
    await assert.rejects(secureGet(server, "/page", { ecdhCurve: "X25519:P-256" }));
  });

  it("closes a connection that stalls after its hello", async () => {
    const connection = await server.connect();
    connection.socket.write(await clientHello());
    assert.equal((await connection.closed)[0], "\x16");
  });

  it("outlives malformed handshakes", async () => {
    const hello = await clientHello();
    for (const position of [1, 5, 8, 43, 80, hello.length - 1]) {
      const connection = await server.connect();
      connection.socket.end(Buffer.from(hello).fill(0xff, position, position + 1));
      await connection.closed;
    }
    assert.equal((await secureGet(server, "/page")).status, 200);
    assert.doesNotMatch(server.read("logs/error.log"), /:(crit|alert|emerg)\]|^ +at /m);
  });
});
