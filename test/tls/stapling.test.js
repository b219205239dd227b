import assert from "node:assert/strict";
import { after, describe, it } from "node:test";
import { certificate } from "../support/certificates.js";
import { ocspResponse, startResponder } from "../support/ocsp.js";
import { sharedServer, startServer } from "../support/server.js";
import { engineWith, handshake, pemFiles } from "../support/tls.js";
import { until } from "../support/wait.js";

const TRY_LATER = Buffer.from("30030a0103", "hex");
const UNAUTHORIZED = Buffer.from("30030a0106", "hex");
const issuer = await certificate("CN=issuer", { isAuthority: true });
const delegate = await certificate("CN=delegate", { issuer, signsOcsp: true });
const lapsed = await certificate("CN=lapsed", { issuer, signsOcsp: true, days: -1 });
const customer = await certificate("CN=customer", { issuer });
const namesake = await certificate("CN=issuer", { isAuthority: true });
const outsider = await certificate("CN=outsider", { issuer: namesake, signsOcsp: true });

const signed = (signer, options) => (id) => ocspResponse(id, signer, options);
const otherSerial = (id) => ocspResponse(Object.assign(id, { serialNumber: Uint8Array.of(7).buffer }), issuer);
const broken = (_id, response) => void response.writeHead(500).end();
const STRICT = "SSLStaplingReturnResponderErrors Off";
const [ITS_ANSWER, FRESH] = [Symbol(), "fresh OCSP response"];

/** The responder's answer, what is then logged and stapled, and the host's directives. */
const CASES = {
  good: [signed(issuer), FRESH, ITS_ANSWER, STRICT],
  delegated: [signed(delegate), FRESH, ITS_ANSWER, STRICT],
  revoked: [signed(issuer, { status: "revoked" }), "has been revoked", ITS_ANSWER, STRICT],
  skewed: [signed(issuer, { from: 200 }), FRESH, ITS_ANSWER, STRICT],
  early: [signed(issuer, { from: 200 }), "in the future", undefined, `${STRICT}\nSSLStaplingResponseTimeSkew 10`],
  aged: [signed(issuer), "out of date", undefined, `${STRICT}\nSSLStaplingResponseMaxAge 30`],
  expired: [signed(issuer, { from: -900, to: -600 }), "out of date", undefined, STRICT],
  unknown: [signed(issuer, { status: "unknown" }), "does not know", ITS_ANSWER],
  refused: [() => UNAUTHORIZED, "the error unauthorized", ITS_ANSWER],
  withheld: [() => UNAUTHORIZED, "the error unauthorized", undefined, STRICT],
  undelegated: [signed(customer), "not signed by the issuer", TRY_LATER],
  lapsed: [signed(lapsed), "not signed by the issuer", TRY_LATER],
  foreign: [signed(outsider), "not signed by the issuer", TRY_LATER],
  mistaken: [otherSerial, "about another certificate", TRY_LATER],
  garbled: [() => "<html>", "not an OCSP response", TRY_LATER],
  endless: [() => Buffer.alloc(100_000), "longer than", TRY_LATER],
  silent: [() => {}, "did not answer", TRY_LATER, "SSLStaplingResponderTimeout 1"],
  unfaked: [broken, "status 500", undefined, "SSLStaplingFakeTryLater Off"],
};
const answers = Object.fromEntries(Object.entries(CASES).map(([name, [answer]]) => [name, answer]));
const responder = await startResponder(answers);
after(responder.close);

async function site(name) {
  const { cert, key } = await certificate(`CN=${name}`, { issuer, responderUrl: `${responder.url}/${name}` });
  return [name, { cert: cert + issuer.cert, key }];
}
const sites = Object.fromEntries(await Promise.all([...Object.keys(CASES), "stalled", "changing"].map(site)));
const files = pemFiles({ ...sites, issuer, bare: customer, orphan: outsider, forced: delegate });
const host = (name, lines = "") => `<VirtualHost *>\nServerName ${name}\n${engineWith(name)}${lines}\n</VirtualHost>\n`;
const stapleOf = async (server, servername, options) =>
  (await handshake(server, { servername, requestOCSP: true, ...options })).staple ?? undefined;
const staples = (server, name, expected) =>
  until(async () => expected()?.equals((await stapleOf(server, name)) ?? Buffer.of()), `the staple of ${name}`);

describe("OCSP stapling", () => {
  Object.assign(answers, { stalled: () => {}, forced: signed(issuer) });
  const config = `LogLevel ssl:info\nSSLUseStapling On\nSSLStaplingCache shmcb:logs/stapling(32768)
${Object.entries(CASES)
  .map(([name, [, , , lines]]) => host(name, lines))
  .join("")}
${host("stalled", "SSLStaplingResponderTimeout 600")}${host("bare")}
${host("orphan", `SSLStaplingForceURL ${responder.url}/good`)}
${host("forced", `SSLStaplingForceURL ${responder.url}/forced\nSSLCACertificateFile issuer.crt`)}`;
  const server = sharedServer({ files, config });

  for (const [name, [, logged, stapled]] of Object.entries(CASES)) {
    it(`judges a response: ${name}`, async () => {
      await server.logged(new RegExp(`/${name}\\.crt.*${logged}|${logged}.*/${name}\\.crt`));
      if (stapled) await staples(server, name, () => (stapled === ITS_ANSWER ? responder.sent[name] : stapled));
      else assert.equal(await stapleOf(server, name), undefined);
    });
  }

  it("staples in TLS 1.2 as well", async () => {
    await staples(server, "good", () => responder.sent.good);
    assert.deepEqual(await stapleOf(server, "good", { maxVersion: "TLSv1.2" }), responder.sent.good);
  });

  it("starts and shakes hands while a responder stalls", async () => {
    await until(() => "stalled" in responder.sent);
    assert.equal(await stapleOf(server, "stalled"), undefined);
  });

  it("asks a forced responder, and finds the issuer among the authorities", () =>
    staples(server, "forced", () => responder.sent.forced));

  it("warns of a certificate without a responder or an issuer", async () => {
    await server.logged(/bare\.crt: it names no OCSP responder/);
    await server.logged(/orphan\.crt: its issuer's certificate is not known/);
  });
});

it("a valid response is renewed, and outlasts failures, older responses and restarts", async (t) => {
  answers.changing = signed(issuer);
  const config = `SSLUseStapling On\nSSLStaplingStandardCacheTimeout 1\nSSLStaplingErrorCacheTimeout 1\n${host("changing")}`;
  const server = await startServer(t, { files, config });
  await staples(server, "changing", () => responder.sent.changing);

  let revocation;
  answers.changing = (id) => {
    answers.changing = signed(issuer, { from: -120 });
    revocation = ocspResponse(id, issuer, { status: "revoked" });
    return revocation;
  };
  await server.logged(/older than its last; the last one is still valid/);
  answers.changing = broken;
  server.run.child.kill("SIGUSR1");
  await server.logged(/resuming normal operations.*resuming normal operations/s);
  await server.logged(/status 500; the last one is still valid/);
  for (let count = 0; count < 4; count++) assert.deepEqual(await stapleOf(server, "changing"), revocation);
});
