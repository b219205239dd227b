import assert from "node:assert/strict";
import { createPrivateKey } from "node:crypto";
import { it } from "node:test";
import { certificate } from "../support/certificates.js";
import { pinion } from "../support/command.js";
import { Server, startServer } from "../support/server.js";
import { engineWith, handshake, pemFiles } from "../support/tls.js";

async function locked(name, passphrase, form, type) {
  const { cert, key } = await certificate(`CN=${name}`, { type });
  return { cert, key: createPrivateKey(key).export({ type: form, format: "pem", cipher: "aes-128-cbc", passphrase }) };
}
const old = await locked("old", "sésame ouvre", "pkcs1", "rsa");
const files = {
  ...pemFiles({
    one: await locked("one", "first secret", "pkcs8"),
    twin: await locked("twin", "first secret", "sec1"),
    old: { cert: old.cert, key: old.key.replaceAll("\n", "\r\n") },
  }),
  ask: `#!/bin/sh
echo "$@" >> "$(dirname "$0")/logs/asked"
case $1 in one*) echo "first secret";; *) printf '\ufeffsésame ouvre\\r\\nmore\\n';; esac\n`,
  prompted: '#!/bin/sh\nwhile read -r line; do case $line in Enter*) echo "first $1";; esac; done\n',
  wrong: "#!/bin/sh\necho wrong secret\n",
  failing: "#!/bin/sh\nexit 3\n",
};
const host = (name, lines) => `<VirtualHost *>\nServerName ${name}\n${lines}</VirtualHost>\n`;

it("the program is asked once for each phrase, whatever children, checks and restarts follow", async (t) => {
  const config = `SSLPassPhraseDialog exec:ask\nLogLevel debug
${host("one", engineWith("one"))}${host("twin", engineWith("twin"))}
${host("both:8443", engineWith("twin") + engineWith("old"))}`;
  const server = await startServer(t, { files, config });
  for (const flags of [["-t"], ["-k", "graceful"]])
    assert.equal((await pinion(["-f", server.path("httpd.conf"), ...flags])).status, 0);
  const log = await server.logged(/resuming normal operations.*resuming normal operations/s);
  for (const servername of ["one", "twin"]) assert.equal((await handshake(server, { servername })).name, servername);
  assert.equal((await handshake(server, { servername: "both", sigalgs: "RSA-PSS+SHA256" })).name, "old");
  assert.equal(server.read("logs/asked"), "one:443 RSA\nboth:8443 DSA\n");
  assert.doesNotMatch(log, /secret|ouvre/);
});

it("a piped program answers a prompt", async (t) => {
  const server = await startServer(t, {
    files,
    config: `SSLPassPhraseDialog "|prompted secret"\n${engineWith("one")}`,
  });
  assert.equal((await handshake(server)).name, "one");
});

it("an encrypted key that does not match fails a restart, and the old one keeps serving", async (t) => {
  const server = await startServer(t, {
    files,
    config: `SSLPassPhraseDialog exec:ask\n${host("one", engineWith("one"))}`,
  });
  server.write("one.key", files["twin.key"]);
  server.run.child.kill("SIGUSR1");
  await server.logged(/one\.key does not match its certificate/);
  assert.equal((await handshake(server)).name, "one");
});

for (const [dialog, message] of [
  ["exec:wrong", /one\.key: .*wrong printed a wrong pass phrase/],
  ["exec:failing", /one\.key: .*failing ended with status 3/],
  ["exec:absent", /one\.key: .*absent could not be run: no such file/],
  ["builtin", /one\.key is encrypted; .*SSLPassPhraseDialog exec:/],
]) {
  it(`SSLPassPhraseDialog ${dialog} names the key that it cannot open`, async (t) => {
    const site = new Server({ files, config: `SSLPassPhraseDialog ${dialog}\n${engineWith("one")}` });
    t.after(() => site.remove());
    const { stderr } = await pinion(["-f", site.path("httpd.conf"), "-DFOREGROUND"]);
    assert.match(stderr, message);
    assert.doesNotMatch(stderr, /secret/);
  });
}
