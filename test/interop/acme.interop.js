/** Automatic certificates, against Debian's pebble on loopback. */
import assert from "node:assert/strict";
import { createHash, X509Certificate } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import https from "node:https";
import net from "node:net";
import { describe, it } from "node:test";
import tls from "node:tls";
import { childrenOf } from "../process/support.js";
import { render } from "../support/chromium.js";
import { request } from "../support/client.js";
import { announcedPorts, freePort, launch } from "../support/command.js";
import { startPebble } from "../support/pebble.js";
import { onEachTransport, startServer } from "../support/server.js";
import { Site } from "../support/site.js";
import { until } from "../support/wait.js";

const NAME = "site.test";
const PATIENCE_MS = 90_000;

/** The certificate that a new connection is shown, if the root vouches for it. */
async function trusted(port, ca, options) {
  const socket = tls.connect({ host: "127.0.0.1", port, servername: NAME, ca, rejectUnauthorized: false, ...options });
  await once(socket, "secureConnect");
  const leaf = socket.authorized && socket.getPeerX509Certificate();
  socket.destroy();
  return leaf;
}

const issued = (port, { root }, options) => until(() => trusted(port, root, options), "a certificate", PATIENCE_MS);

async function setUp(t, pebbleOptions) {
  const [httpPort, tlsPort] = [await freePort(), await freePort()];
  const pebble = await startPebble(t, { httpPort, tlsPort, ...pebbleOptions });
  const config = (lines, domain = NAME) => `User nobody\nGroup nogroup
    Listen 127.0.0.1:${httpPort}\nListen 127.0.0.1:${tlsPort}\nMDPortMap http:${httpPort} https:${tlsPort}
    MDomain ${domain}\nMDCertificateAgreement accepted\nMDContactEmail admin@${NAME}\nMDRetryDelay 500ms
    MDCertificateAuthority ${pebble.directoryUrl}\nMDCACertificateFile ${pebble.caFile}\n${lines}
    <VirtualHost *:${tlsPort}>\nServerName ${NAME}\nServerAlias www.${NAME}\nSSLEngine On\n</VirtualHost>`;
  return { pebble, httpPort, tlsPort, config };
}

onEachTransport("tls-alpn-01", (options) => {
  it("gets a certificate for every name of the host", async (t) => {
    const { pebble, tlsPort, config } = await setUp(t);
    await startServer(t, { ...options, config: config("MDCAChallenges tls-alpn-01") });
    const { subjectAltName } = await issued(tlsPort, pebble);
    assert.deepEqual(subjectAltName.split(", ").sort(), [`DNS:${NAME}`, `DNS:www.${NAME}`]);
  });
});

describe("automatic certificates", () => {
  it("are renewed under load without a restart, and serve on while the authority is away", async (t) => {
    const { pebble, tlsPort, config } = await setUp(t, { validitySeconds: 100 });
    const server = await startServer(t, {
      files: { "htdocs/a.txt": "a" },
      config: config("MDCAChallenges http-01\nMDRenewWindow 90%\nMDPrivateKeys P-256"),
    });
    const first = await issued(tlsPort, pebble);
    const child = Math.min(...childrenOf(server.run.child.pid));
    assert.equal(fs.statSync(server.path(`md/pinion/keys/${NAME}/P-256.pem`)).mode & 0o777, 0o600);

    const agent = new https.Agent({ keepAlive: true });
    t.after(() => agent.destroy());
    const asking = { client: https, servername: NAME, ca: pebble.root, headers: { Host: NAME } };
    const isRenewed = async () => {
      for (const options of [asking, { ...asking, agent }])
        assert.equal((await request(tlsPort, "/a.txt", options)).text, "a");
      return (await trusted(tlsPort, pebble.root)).serialNumber !== first.serialNumber;
    };
    await until(isRenewed, "a renewal", PATIENCE_MS);
    assert.ok(childrenOf(server.run.child.pid).includes(child));

    await pebble.stop();
    const hasFailed = () => /no certificate for site\.test from .*ECONNREFUSED/.test(server.read("logs/error.log"));
    await until(hasFailed, "a failure", PATIENCE_MS);
    server.run.child.kill("SIGUSR1");
    await server.logged(/resuming normal operations[\s\S]*resuming normal operations/);
    assert.equal((await request(tlsPort, "/a.txt", asking)).text, "a");

    // It has a new root now, and has forgotten the account.
    await issued(tlsPort, await pebble.start());
    assert.deepEqual(fs.readdirSync(server.path("md/pinion/challenges")), []);
  });

  it("come by the other challenge when a port is closed, for two types of key, and through a proxy", async (t) => {
    const { pebble, tlsPort, config } = await setUp(t, { httpPort: await freePort() });
    let tunnels = 0;
    const proxy = http.createServer().on("connect", (_request, client) => {
      tunnels++;
      const upstream = net.connect(pebble.port, "127.0.0.1", () => client.write("HTTP/1.1 200 OK\r\n\r\n"));
      client
        .on("error", () => upstream.destroy())
        .pipe(upstream.on("error", () => client.destroy()))
        .pipe(client);
    });
    await once(proxy.listen(0, "127.0.0.1"), "listening");
    t.after(() => proxy.close());
    const lines = `MDPrivateKeys secp384r1 RSA 2048\nMDMustStaple on\nMDHttpProxy http://127.0.0.1:${proxy.address().port}`;
    const server = await startServer(t, { config: config(lines) });
    const withKey = async (kind) => {
      const leaf = await issued(tlsPort, pebble, { maxVersion: "TLSv1.2", ciphers: `ECDHE-${kind}-AES128-GCM-SHA256` });
      return leaf.publicKey.asymmetricKeyType;
    };
    await issued(tlsPort, pebble);
    assert.deepEqual([await withKey("ECDSA"), await withKey("RSA")], ["ec", "rsa"]);
    assert.match(server.read("logs/error.log"), /http-01 for (www\.)?site\.test: .*refused/);
    assert.ok(tunnels > 0);
  });

  it("outlast a restart while the store cannot take them, and are saved once it can", async (t) => {
    const { pebble, tlsPort, config } = await setUp(t);
    const server = await startServer(t, { files: { "md/pinion/keys": "" }, config: config("MDCheckInterval 1s") });
    await issued(tlsPort, pebble);
    await pebble.stop();
    server.run.child.kill("SIGUSR1");
    await server.logged(/resuming normal operations[\s\S]*resuming normal operations[\s\S]*cannot make/);
    assert.ok(await trusted(tlsPort, pebble.root));
    server.remove("md/pinion/keys");
    await until(() => server.read(`md/pinion/keys/${NAME}/rsa2048.pem`), "the key's file");
  });

  it("are ordered ever more slowly if they come already due, as with a wrong clock", async (t) => {
    const { config } = await setUp(t, { validitySeconds: 1 });
    const server = await startServer(t, { config: config("MDPrivateKeys P-256") });
    const hasSlowed = () => /due for renewal already.*again in 1 s/.test(server.read("logs/error.log"));
    await until(hasSlowed, "a longer wait", PATIENCE_MS);
  });

  it("end a dns-01 setup at a restart, and finish its teardown before the next order", async (t) => {
    const { config } = await setUp(t);
    const program = `#!/bin/sh
      exec >> $MD_STORE/../told
      echo $1 $$
      [ $1 = setup ] && exec sleep 100
      sleep 3; echo done`;
    const lines = "MDChallengeDns01 ./dns\nMDCAChallenges dns-01";
    const server = await startServer(t, { files: { dns: program, told: "" }, config: config(lines) });
    fs.chmodSync(server.path("told"), 0o666);
    const told = (pattern) => until(() => pattern.exec(server.read("told")), `${pattern}`, PATIENCE_MS);
    const [, pid] = await told(/setup (\d+)/);
    server.run.child.kill("SIGUSR1");
    await told(/setup[\s\S]*setup/);
    assert.match(server.read("told"), /^setup \d+\nteardown \d+\ndone\nsetup/);
    assert.ok(!fs.existsSync(`/proc/${pid}`));
  });

  it("prove a wildcard through the operator's program", async (t) => {
    const { pebble, tlsPort, config } = await setUp(t);
    const program = `#!/bin/sh
      [ "$1" = setup ] && verb=set || verb=clear
      exec curl -sf -d "{\\"host\\": \\"_acme-challenge.$2.\\", \\"value\\": \\"$3\\"}" http://127.0.0.1:${pebble.dnsManagementPort}/$verb-txt`;
    await startServer(t, { files: { dns: program }, config: config("MDChallengeDns01 ./dns", `${NAME} *.${NAME}`) });
    const { subjectAltName } = await issued(tlsPort, pebble, { servername: `any.${NAME}` });
    assert.deepEqual(subjectAltName.split(", ").sort(), [`DNS:*.${NAME}`, `DNS:${NAME}`]);
  });
});

describe("pinion serve --domain", () => {
  it("takes a folder to a site that Chromium loads over HTTP/2, and redirects HTTP to it", async (t) => {
    const { pebble, httpPort, tlsPort } = await setUp(t);
    const script =
      'document.write(performance.getEntriesByType("navigation")[0].nextHopProtocol + " " + isSecureContext)';
    const site = new Site({ "htdocs/index.html": `<body><script>${script}</script>` });
    const run = launch([
      ...["serve", site.path("htdocs"), "--domain", NAME, "--accept-terms", "--host", "127.0.0.1"],
      ...["--port", String(tlsPort), "--http-port", String(httpPort), "--store", site.path("md")],
      ...["--authority", pebble.directoryUrl, "--authority-ca", pebble.caFile],
    ]);
    t.after(async () => {
      run.child.kill();
      await run.exited;
      site.remove();
    });
    await announcedPorts(run);
    const child = Math.min(...childrenOf(run.child.pid));
    assert.match(fs.readFileSync(`/proc/${child}/status`, "utf8"), /^Uid:\s+65534\s/m);
    await issued(tlsPort, pebble);
    const { status, headers } = await request(httpPort, "/page?q", { headers: { Host: NAME } });
    assert.deepEqual([status, headers.location], [302, `https://${NAME}/page?q`]);

    const [, issuer] = site
      .read(`md/pinion/keys/${NAME}/P-256.pem`)
      .match(/-----BEGIN CERTIFICATE[^-]*-----[^-]+-----END CERTIFICATE-----/g);
    const key = new X509Certificate(issuer).publicKey.export({ type: "spki", format: "der" });
    const page = await render(`https://${NAME}:${tlsPort}/`, [
      `--ignore-certificate-errors-spki-list=${createHash("sha256").update(key).digest("base64")}`,
      `--host-resolver-rules=MAP ${NAME} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1`,
      "--no-proxy-server",
    ]);
    assert.match(page, /h2 true/);
  });
});
