import assert from "node:assert/strict";
import { constants } from "node:http2";
import { it } from "node:test";
import { CertificateRequest } from "#src/mpm/listener/certificate-request.js";
import { ask, openStream } from "../support/http2.js";
import { onEachTransport, sharedServer } from "../support/server.js";
import { secureGet } from "../support/tls.js";

// Node's client cannot answer after the handshake, so the clients that can are in test/interop.
onEachTransport("a directory's demand that the client cannot meet", (options) => {
  const files = { "htdocs/page": "page", "htdocs/private": "private" };
  const config = "Protocols h2 http/1.1\n<Location /private>\nSSLVerifyClient require\n</Location>\nOptions +Indexes";
  const server = sharedServer({ ...options, protocol: "https", files, config });
  const causes = { "TLSv1.2": "it needs TLSv1.3", "TLSv1.3": "the client does not offer it" };

  for (const [maxVersion, cause] of Object.entries(causes)) {
    it(`gets 403 in ${maxVersion}, and the log says why`, async () => {
      for (const body of ["", "x".repeat(1000)])
        assert.equal((await secureGet(server, "/private", { maxVersion, method: "POST", body })).status, 403);
      await server.logged(new RegExp(`AH10158: .*${options.transport === "native" ? cause : "node:tls"}`));
    });
  }

  it("resets an HTTP/2 stream, and no other", async (t) => {
    const session = server.session();
    t.after(() => session.destroy());
    for (let count = 0; count < 2; count++)
      assert.equal(await openStream(session, "/private").whenClosed, constants.NGHTTP2_HTTP_1_1_REQUIRED);
    assert.equal((await ask(session, "/page")).text, "page");
    const { text } = await ask(session, "/");
    assert.deepEqual([text.includes("page"), text.includes("private")], [true, false]);
  });
});

function unanswered(timeoutMs) {
  const outcomes = [];
  const demand = { mode: "optional", depth: 1, bufferBytes: 4 };
  const socket = { askForCertificate() {} };
  const request = new CertificateRequest(socket, { state: "on" }, demand, timeoutMs, (each) => outcomes.push(each));
  return { request, outcomes };
}

it("the wait for a certificate ends once, in 413, when too much comes ahead of it", () => {
  const { request, outcomes } = unanswered(60_000);
  request.hold(Buffer.from("1234"));
  request.tick();
  assert.equal(outcomes.length, 0);
  for (const text of ["5", "6"]) request.hold(Buffer.from(text));
  assert.deepEqual(
    outcomes.map(({ refusal, closes, held }) => [refusal, closes, held.join("")]),
    [[413, true, "12345"]],
  );
});

it("the wait for a certificate ends when its time is up", () => {
  const { request, outcomes } = unanswered(-1);
  request.tick();
  assert.match(outcomes[0].session.postHandshake, /did not answer/);
  assert.equal(outcomes[0].closes, true);
});
