import assert from "node:assert/strict";
import https from "node:https";
import { after, describe, it } from "node:test";
import { loadConfiguration } from "#src/config/load.js";
import { certificate, localhostCertificate } from "../support/certificates.js";
import { request } from "../support/client.js";
import { announcedPorts, launch, pinion } from "../support/command.js";
import { Site } from "../support/site.js";
import { engineWith, pemFiles } from "../support/tls.js";

const good = await localhostCertificate();
const ODD_NAME = 'a "b" \\\\ é\\';
const site = new Site({
  ...pemFiles({ good, old: await certificate("CN=old", { days: -1 }) }),
  "locked.key": good.key.replaceAll("PRIVATE", "ENCRYPTED PRIVATE"),
  [`htdocs/${ODD_NAME}`]: good.key,
  "htdocs/page": "page",
  "httpd.conf": `Listen 8443\nServerName localhost\n${engineWith("good")}`,
});
after(() => site.remove());

async function problemsOf(text) {
  const source = {
    serverRoot: site.root,
    file: undefined,
    defines: [],
    before: ["ServerName localhost", text],
    after: [],
  };
  return (await loadConfiguration(source)).problems.all
    .map(({ severity, message }) => `${severity}: ${message}`)
    .join("\n");
}

describe("TLS settings at start", () => {
  const withKey = (name) => `SSLEngine On\nSSLCertificateFile good.crt\nSSLCertificateKeyFile ${name}`;
  const on = engineWith("good");
  const cases = {
    "a missing file": [withKey("none.key"), /error: .*cannot read .*none\.key/],
    "a key that does not match": [withKey("old.key"), /error: .*old\.key does not match .*good\.crt/],
    "an encrypted key": [withKey("locked.key"), /error: .*locked\.key is encrypted/],
    "an expired certificate": [engineWith("old"), /^warning: .*old\.crt expired/],
    "a missing certificate": ["SSLEngine On", /error: .*add SSLCertificateFile/],
    "ciphers that OpenSSL lacks": [`${on}SSLCipherSuite NONSENSE`, /error: OpenSSL refuses/],
    "an empty set of versions": [`${on}SSLProtocol -all`, /error: .*no version/],
    "a cache of no known type": ["SSLSessionCache shmbc:x", /error: .*"shmbc" is not a type of cache/],
    "a cache that is too small": ["SSLSessionCache shmcb:x(100)", /error: .*the size must be from 8192/],
    "a responder that is no URL": ["SSLStaplingForceURL ocsp.test", /error: .*not an http or https URL/],
  };
  for (const [title, [text, expected]] of Object.entries(cases))
    it(`reports ${title}`, async () => assert.match(await problemsOf(text), expected));

  it("takes the settings that certbot writes", async () => {
    const settings = `SSLProtocol all -SSLv2 -SSLv3 -TLSv1 -TLSv1.1
SSLCipherSuite ECDHE-ECDSA-AES128-GCM-SHA256:ECDHE-RSA-AES128-GCM-SHA256:DHE-RSA-AES256-GCM-SHA384
SSLHonorCipherOrder off\nSSLSessionTickets off\nSSLCompression off\nSSLOptions +StrictRequire`;
    assert.equal(
      await problemsOf(`<IfModule mod_ssl.c>\n<VirtualHost *:443>\n${on}${settings}\n</VirtualHost>\n</IfModule>`),
      "",
    );
  });
});

describe("commands over TLS", () => {
  it("serves a folder, but not the key in it, whatever its name", async (t) => {
    const files = ["--cert", site.path("good.crt"), "--key", site.path(`htdocs/${ODD_NAME}`)];
    const run = launch(["serve", site.path("htdocs"), "-p", "0", ...files]);
    t.after(() => run.child.kill("SIGTERM") && run.exited);
    const [port] = await announcedPorts(run);
    const get = (target) => request(port, target, { client: https, ca: good.cert });
    assert.equal((await get("/page")).text, "page");
    assert.equal((await get(`/${encodeURIComponent(ODD_NAME)}`)).status, 403);
  });

  it("explains an https URL", async () => {
    const explain = async (url) => (await pinion(["explain", url, "-f", site.path("httpd.conf")])).stdout;
    assert.match(await explain("https://localhost:8443/page"), /200 OK/);
    assert.match(await explain("http://localhost:8443/page"), /400 Bad Request/);
  });
});
