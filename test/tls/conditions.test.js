import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { certificate, localhostCertificate } from "../support/certificates.js";
import { sharedServer } from "../support/server.js";
import { engineWith, pemFiles, secureGet } from "../support/tls.js";

const root = await certificate("CN=root", { isAuthority: true });
const utf8String = (text) => Buffer.from([0x0c, text.length, ...Buffer.from(text)]);
const ann = await certificate("O=Example Bakery, CN=ann", {
  issuer: root,
  extensions: { "1.2.3.400": utf8String("baker") },
});
const bob = await certificate("O=Other, CN=bob", { issuer: root });
const site = await localhostCertificate();
const STRONG = "ECDHE-ECDSA-AES256-GCM-SHA384";
const WEAK = "ECDHE-ECDSA-AES128-SHA256";

const RULES = {
  named: 'SSLRequire %{SSL_CLIENT_S_DN_O} eq "Example Bakery"',
  ordered: 'SSLRequire "z" lt "aa" and "9" < "10" and not ("01" -eq "1")',
  extension: 'SSLRequire "baker" in PeerExtList("1.2.3.400")',
  known: "Require expr 'CA:FALSE' -in PeerExtList('basicConstraints')",
  both: "SSLRequire false\nSSLRequire true",
  lenient: "SSLRequire false\nSatisfy Any",
  strict: "SSLRequire false\nSatisfy Any\nSSLOptions +StrictRequire",
  strong: "SSLCipherSuite ECDHE+AESGCM:!AES128\nSatisfy Any",
  legacy: "SSLOptions +LegacyDNStringFormat",
};
const files = {
  ...pemFiles({ site, root }),
  ...Object.fromEntries(Object.keys(RULES).map((name) => [`htdocs/${name}`, name])),
};
const locations = Object.entries(RULES).map(([name, lines]) => `<Location /${name}>\n${lines}\n</Location>\n`);

describe("a directory's conditions for TLS", () => {
  const clients = "SSLVerifyClient optional\nSSLCACertificateFile root.crt\nHeader set Name %{SSL_CLIENT_S_DN}s\n";
  const config = `${engineWith("site")}${clients}${locations.join("")}CustomLog logs/access.log "%U %{version}c %{subjectdn}c %{errcode}c"`;
  const server = sharedServer({ files, config });
  const status = async (name, options) => (await secureGet(server, `/${name}`, options)).status;

  it("SSLRequire compares texts, where Require expr would compare numbers", async () => {
    assert.deepEqual([await status("named", ann), await status("named", bob), await status("named")], [200, 403, 403]);
    assert.equal(await status("ordered"), 200);
  });

  it("PeerExtList reads the extensions of the client's certificate", async () => {
    assert.deepEqual([await status("extension", ann), await status("extension", bob)], [200, 403]);
    assert.deepEqual([await status("known", bob), await status("known")], [200, 403]);
  });

  it("every SSLRequire must hold, and only StrictRequire outweighs Satisfy Any", async () => {
    assert.deepEqual([await status("both"), await status("lenient"), await status("strict")], [403, 200, 403]);
  });

  it("SSLCipherSuite refuses a connection with another cipher, before TLS 1.3", async () => {
    const over = (ciphers, name = "strong") => status(name, { ciphers, maxVersion: "TLSv1.2" });
    assert.deepEqual([await over(STRONG), await over(WEAK), await over(WEAK, "ordered")], [200, 403, 200]);
    assert.equal(await status("strong"), 200);
  });

  it("%{…}c logs the handshake", async () => {
    await status("ordered", bob);
    await server.logged(/^\/ordered TLSv1\.3 CN=bob,O=Other -$/m, "logs/access.log");
  });

  it("LegacyDNStringFormat writes names between slashes", async () => {
    assert.equal((await secureGet(server, "/legacy", ann)).headers.name, "/O=Example Bakery/CN=ann");
    assert.equal((await secureGet(server, "/named", ann)).headers.name, "CN=ann,O=Example Bakery");
  });
});

const EXPECTED = {
  strict: [421, 421, 421, 421],
  secure: [200, 421, 421, 421],
  authonly: [200, 200, 421, 421],
  insecure: [200, 200, 200, 403],
};
const HOSTS = {
  localhost: "",
  "same.test": "",
  "ciphers.test": `SSLCipherSuite ${STRONG}`,
  "optional.test": "SSLVerifyClient optional\nSSLCACertificateFile root.crt",
  "require.test": "SSLVerifyClient require\nSSLCACertificateFile root.crt",
};

for (const [policy, expected] of Object.entries(EXPECTED)) {
  describe(`SSLVHostSNIPolicy ${policy}`, () => {
    const hosts = Object.entries(HOSTS).map(
      ([name, lines]) => `<VirtualHost *>\nServerName ${name}\n${engineWith("site")}${lines}\n</VirtualHost>\n`,
    );
    const server = sharedServer({ files, config: `SSLVHostSNIPolicy ${policy}\n${hosts.join("")}` });

    it("decides which hosts answer on another's connection", async () => {
      const answers = Object.keys(HOSTS).map((Host) => secureGet(server, "/named", { headers: { Host } }));
      assert.deepEqual(
        (await Promise.all(answers)).map(({ status }) => status),
        [200, ...expected],
      );
    });
  });
}
