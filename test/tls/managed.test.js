/** Managed domains, as far as they need no real authority. test/interop/acme.interop.js has the rest. */
import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import { describe, it } from "node:test";
import { certificate } from "../support/certificates.js";
import { request } from "../support/client.js";
import { freePort, pinion } from "../support/command.js";
import { ocspResponse, startResponder } from "../support/ocsp.js";
import { onEachTransport, Server, startServer } from "../support/server.js";
import { Site } from "../support/site.js";
import { engineWith, handshake, pemFiles, secureGet } from "../support/tls.js";
import { until } from "../support/wait.js";

const NAME = "a.test";
const servername = NAME;
const host = (lines = "") => `<VirtualHost *:*>\nServerName ${NAME}\nSSLEngine On\n${lines}\n</VirtualHost>\n`;
const stored = ({ key, cert }) => ({ [`md/pinion/keys/${NAME}/P-256.pem`]: key + cert });
const issue = (title, options) => certificate(`CN=${title}`, { names: [NAME], days: 80, ...options });
const shown = async (server) => (await handshake(server, { servername })).name;
const STATUS = "<Location /status>\nSetHandler server-status\n</Location>\n";

/** Notes each request, and answers with `answer`'s JSON or else 503. */
async function startAuthority(t, answer = () => undefined) {
  const asked = [];
  const server = http.createServer((incoming, response) => {
    asked.push(incoming.url);
    const value = answer(incoming.url);
    response.writeHead(value ? 200 : 503, { "Content-Type": "application/json" }).end(JSON.stringify(value ?? {}));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  const url = `http://127.0.0.1:${server.address().port}`;
  const config = `MDomain ${NAME}\nMDCAChallenges http-01\nMDPrivateKeys P-256\nMDCertificateAuthority ${url}/dir\n`;
  return { asked, url, config, agreed: `${config}MDCertificateAgreement accepted\n` };
}

async function check(t, config, files) {
  const site = new Site({ "httpd.conf": config, ...files });
  t.after(() => site.remove());
  return (await pinion(["-t", "-f", site.path("httpd.conf")])).stderr;
}

onEachTransport("a managed domain", (options) => {
  it("takes up a certificate that comes into the store, in the same child and for SSL_SERVER variables too", async (t) => {
    const server = await startServer(t, {
      ...options,
      files: stored(await issue("old")),
      config: `MDomain ${NAME}\nMDRenewMode manual\nMDCheckInterval 1s\nMDPrivateKeys P-256
        ${host('Header always set X-Name "expr=%{SSL_SERVER_S_DN_CN}"')}`,
    });
    const seen = async () => (await secureGet(server, "/", { servername })).headers["x-name"];
    assert.deepEqual([await shown(server), await seen()], ["old", "old"]);
    for (const [file, text] of Object.entries(stored(await issue("new", { days: 90 })))) server.write(file, text);
    await until(async () => (await shown(server)) === "new");
    assert.equal(await seen(), "new");
    assert.doesNotMatch(server.read("logs/error.log"), /restart/);
  });
});

describe("managed domains", () => {
  it("contact no authority without the agreement, and say why there is no certificate", async (t) => {
    const authority = await startAuthority(t);
    const server = await startServer(t, { config: authority.config + host(STATUS) });
    assert.match(server.run.stderr, /httpd\.conf:\d+: .*a\.test.*MDCertificateAgreement accepted/);
    assert.match(await shown(server), /no certificate for this host yet/);
    const { text } = await secureGet(server, "/status?auto", { servername });
    assert.match(text, /Expires: no certificate\n.*Renewal: none\n.*\n.*LastFailure: .*terms of service/);
    assert.deepEqual(authority.asked, []);
  });

  it("serve what httpd's mod_md holds, leave it as it is, and ask for nothing until it is due", async (t) => {
    const authority = await startAuthority(t);
    const { cert, key } = await issue("httpd's", { names: ["*.test"] });
    const folder = `md/domains/${NAME}`;
    const files = { [`${folder}/pubcert.secp256r1.pem`]: cert, [`${folder}/privkey.secp256r1.pem`]: key };
    const server = await startServer(t, { files, config: authority.agreed + host() });
    assert.equal(await shown(server), "httpd's");
    const status = JSON.parse((await secureGet(server, "/.httpd/certificate-status", { servername })).text);
    assert.ok(Date.parse(status.secp256r1.valid.until) > Date.now() + 79 * 86_400_000);
    assert.deepEqual(fs.readdirSync(server.path(folder)).sort(), ["privkey.secp256r1.pem", "pubcert.secp256r1.pem"]);
    assert.deepEqual(authority.asked, []);
  });

  it("keep their certificate when the first name is another, or has left", async (t) => {
    const [a, b] = [await issue("a"), await issue("b", { names: ["gone.test", "b.test"] })];
    const server = await startServer(t, {
      files: { ...stored(a), "md/domains/gone.test/pubcert.pem": b.cert, "md/domains/gone.test/privkey.pem": b.key },
      config: `MDRenewMode manual\nMDomain new.test ${NAME}\nMDomain b.test\n${host()}${host().replace(NAME, "b.test")}`,
    });
    assert.deepEqual([await shown(server), (await handshake(server, { servername: "b.test" })).name], ["a", "b"]);
  });

  it("keep a certificate that is due while the authority fails, wait longer each time, and then try the next", async (t) => {
    const [first, second] = [await startAuthority(t), await startAuthority(t)];
    const server = await startServer(t, {
      files: { ...stored(await issue("due", { days: 1 })), told: "#!/bin/sh\necho $1 $2 >> $MD_STORE/../logs/told\n" },
      config: `${first.agreed}MDCertificateAuthority ${first.url}/dir ${second.url}/dir
        MDRetryDelay 100ms\nMDRetryFailover 2\nMDMessageCmd ./told\n${host(STATUS)}`,
    });
    const log = await server.logged(/again in 0\.4 s/);
    assert.match(log, /no certificate for a\.test from .*503; trying again in 0\.1 s[\s\S]*again in 0\.2 s/);
    assert.deepEqual([first.asked, second.asked[0]], [["/dir", "/dir"], "/dir"]);
    assert.match(server.read("logs/told"), /^renewing a\.test\nerrored a\.test\nexpiring a\.test\nrenewing a\.test\n/);
    assert.equal(await shown(server), "due");
    const { text } = await secureGet(server, "/status?prometheus", { servername });
    assert.match(text, /^pinion_managed_domain_failures\{.*domain="a\.test"\} [1-9]/m);
    assert.match(text, /^pinion_managed_domain_expiry_timestamp_seconds\{.*\} [1-9]\d{9}$/m);
    assert.equal(fs.statSync(server.path("md/pinion/accounts")).mode & 0o777, 0o700);
  });

  it("renew early when the authority advises it", async (t) => {
    const past = { start: "2020-01-01T00:00:00Z", end: "2020-01-02T00:00:00Z" };
    const authority = await startAuthority(t, (url) => {
      if (url === "/dir") return { renewalInfo: `${authority.url}/info`, newNonce: `${authority.url}/nonce` };
      return url.startsWith("/info/") ? { suggestedWindow: past } : undefined;
    });
    const fresh = await issue("fresh", { extensions: { "2.5.29.35": Buffer.from("30058003010203", "hex") } });
    const server = await startServer(t, {
      files: stored(fresh),
      config: `${authority.agreed}MDCheckInterval 1s\n${host()}`,
    });
    await server.logged(/no certificate for a\.test/);
    assert.equal(authority.asked[1], `/info/AQID.${Buffer.from(fresh.serialNumber, "hex").toString("base64url")}`);
  });

  it("redirect to HTTPS, but answer a challenge ahead of that and of access rules", async (t) => {
    const port = await freePort();
    const server = await startServer(t, {
      files: { ...stored(await issue("a")), "md/pinion/challenges/to-ken": "to-ken.proof" },
      config: `Listen 127.0.0.1:${port}\n<MDomain ${NAME}>\nMDRequireHttps permanent\nMDRenewMode manual\n</MDomain>
        <Location />\nRequire all denied\n</Location>${"\n"}${host()}
        <VirtualHost *:${port}>\nServerName ${NAME}\n</VirtualHost>
        <VirtualHost *:${port}>\nServerName other.test\n</VirtualHost>`,
    });
    const plain = (target, options) => request(port, target, { headers: { Host: `${NAME}:${port}` }, ...options });
    const { status, headers } = await plain("/a%20b?c=%0d");
    assert.deepEqual([status, headers.location], [301, "https://a.test/a%20b?c=%0d"]);
    assert.equal((await plain("/", { method: "POST" })).status, 308);
    assert.equal((await plain("/", { headers: { Host: "other.test" } })).status, 403);
    assert.equal((await plain("/.well-known/acme-challenge/to-ken")).text, "to-ken.proof");
    for (const other of ["unknown", "../version", "..%2fversion"])
      assert.ok((await plain(`/.well-known/acme-challenge/${other}`)).status >= 400, other);
    const secure = await secureGet(server, "/", { servername });
    assert.equal(secure.headers["strict-transport-security"], "max-age=15768000");
  });

  it("use SSLCertificateFile until there is a certificate, pass over a damaged one, and prefer MDCertificateFile", async (t) => {
    const server = await startServer(t, {
      files: {
        ...pemFiles({ own: await issue("own"), fixed: await issue("fixed") }),
        ...stored({ key: (await issue("other")).key, cert: (await issue("mismatched")).cert }),
      },
      config: `MDRenewMode manual\nMDomain ${NAME}\n${host(engineWith("own"))}
        <MDomainSet b.test>\nMDCertificateFile fixed.crt\nMDCertificateKeyFile fixed.key\n</MDomainSet>
        ${host().replace(NAME, "b.test")}`,
    });
    assert.equal(await shown(server), "own");
    assert.equal((await handshake(server, { servername: "b.test" })).name, "fixed");
    await server.logged(/P-256\.pem cannot be used: the key does not match/);
  });

  it("staple under MDStapling", async (t) => {
    const issuer = await certificate("CN=Authority", { isAuthority: true });
    const responder = await startResponder({ a: (id) => ocspResponse(id, issuer) });
    t.after(responder.close);
    const { cert, key } = await issue("a", { issuer, responderUrl: `${responder.url}/a` });
    const server = await startServer(t, {
      files: stored({ key, cert: cert + issuer.cert }),
      config: `MDomain ${NAME}\nMDRenewMode manual\nMDStapling on\n${host()}`,
    });
    const staple = await until(async () => (await handshake(server, { servername, requestOCSP: true })).staple);
    assert.deepEqual(staple, Buffer.from(responder.sent.a));
  });

  it("do not start on a store of a later version", async (t) => {
    const server = new Server({
      files: { "md/pinion/version": "2\n" },
      config: `MDomain ${NAME}\nMDRenewMode manual\n`,
    });
    t.after(() => server.stop());
    await assert.rejects(server.start(), /version is not 1, so a later release wrote the store/);
  });

  it("have -t list what is wrong, each with its line", async (t) => {
    const lines = [
      ["MDomain a_b!", /is not a DNS name/],
      ["MDPrivateKeys RSA 1024", /from 2048/],
      ["MDRenewWindow 100%", /less than 100%/],
      ["MDCertificateAuthority zerossl", /not an http or https URL/],
      ["MDCertificateFile x", /only stand inside <MDomain>/],
      ["MDomain *.w.test", /only be proved by dns-01/],
      ["MDomain n.test", /listens neither for HTTP on port 80 nor/],
      ["MDomain m.test n.test", /n\.test is in the managed domain of .*:7 too/],
      ["<MDomain s.test>\nMDStoreDir x\n</MDomain>", /MDStoreDir, in line 10, cannot stand inside/],
    ];
    const rest = `MDCertificateAgreement accepted\nMDRenewMode always\n${host()}`;
    const problems = (await check(t, `${lines.map(([line]) => line).join("\n")}\n${rest}`)).split("\n");
    for (const [at, [, pattern]] of lines.entries())
      assert.match(problems.find((problem) => problem.includes(`httpd.conf:${at + 1}: `)) ?? "", pattern);
    assert.match(problems.join("\n"), /httpd\.conf:16: .*SSLEngine On needs a certificate/);
  });
});

describe("pinion serve --domain", () => {
  it("refuses to go on without the agreement, a public name, or a store outside the folder", async (t) => {
    const site = new Site();
    t.after(() => site.remove());
    const refusal = async (...args) => {
      const usual = ["--authority", "http://127.0.0.1:1/", "--store", site.path("md"), "--host", "127.0.0.1"];
      const { status, stderr } = await pinion(["serve", site.path("htdocs"), ...usual, ...args]);
      return `${status} ${stderr}`;
    };
    assert.match(await refusal("--domain", NAME), /^2 .*needs your agreement .* --accept-terms/);
    assert.match(await refusal("--domain", "127.0.0.1"), /^2 .*takes a public name/);
    assert.match(await refusal("--domain", NAME, "--store", site.path("htdocs/keys")), /^2 .*would lie in the folder/);
    assert.match(await refusal("--domain", NAME, "--cert", "x.pem"), /^2 .*--cert or --domain/);
    assert.match(await refusal(), /^2 .*needs --domain/);
    assert.equal(fs.existsSync(site.path("md")), false);
  });
});
