import assert from "node:assert/strict";
import { constants } from "node:crypto";
import fs from "node:fs";
import { after, it } from "node:test";
import { localhostCertificate } from "../support/certificates.js";
import { Site } from "../support/site.js";
import { addon, connectSecurely, listenSecurely, transports } from "../support/transports.js";

const { native } = transports;
const site = { ...(await localhostCertificate()), secureOptions: constants.SSL_OP_NO_TICKET };
const CACHE_BYTES = 64 * 1024;
const folder = new Site({ cache: Buffer.alloc(CACHE_BYTES) });
const fd = fs.openSync(folder.path("cache"), "r+");
assert.equal(addon.openSessionCache(fd, CACHE_BYTES), 0);
after(() => folder.remove());

const newClient = () => ({ context: {}, serverName: "localhost", protocols: [] });

async function resumes(t, server, client) {
  const near = await connectSecurely(t, native, server, client);
  const far = await server.accepted.at(-1);
  far.socket.write(Buffer.from("x"));
  await near.read(1);
  near.socket.abort();
  await far.closed;
  return far.agreement.isResumed;
}

for (const maxVersion of ["TLSv1.2", "TLSv1.3"]) {
  const listen = (t, sessionIdContext, policy) =>
    listenSecurely(t, native, { ...site, maxVersion, sessionIdContext }, policy);

  it(`resumes ${maxVersion} without tickets, in any context with the same settings`, async (t) => {
    const client = newClient();
    const seen = [];
    for (const settings of ["one", "one", "one", "other"])
      seen.push(await resumes(t, await listen(t, settings), client));
    assert.deepEqual(seen, [false, true, true, false]);
  });

  it(`takes a half-written ${maxVersion} entry for a miss`, async (t) => {
    const [server, client] = [await listen(t, "one"), newClient()];
    fs.writeSync(fd, Buffer.alloc(CACHE_BYTES), 0, CACHE_BYTES, 0);
    await resumes(t, server, client);
    const end = fs.readFileSync(folder.path("cache")).findLastIndex(Boolean);
    fs.writeSync(fd, Buffer.alloc(1), 0, 1, end);
    assert.deepEqual([await resumes(t, server, client), await resumes(t, server, client)], [false, true]);
  });

  it(`never resumes ${maxVersion} where a certificate is asked for`, async (t) => {
    const [server, client] = [await listen(t, "one", { clientCertificate: "optional" }), newClient()];
    assert.deepEqual([await resumes(t, server, client), await resumes(t, server, client)], [false, false]);
  });
}
