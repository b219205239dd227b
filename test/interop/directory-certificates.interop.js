import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { describe, it } from "node:test";
import { certificate, revocationList } from "../support/certificates.js";
import { sharedServer } from "../support/server.js";
import { pemFiles } from "../support/tls.js";

const root = await certificate("CN=root", { isAuthority: true });
const middle = await certificate("CN=middle", { isAuthority: true, issuer: root });
const [ann, bob, revoked, far, stranger] = await Promise.all(
  Object.entries({ ann: root, bob: root, revoked: root, far: middle, stranger: undefined }).map(([name, issuer]) =>
    certificate(`CN=${name}`, { issuer }),
  ),
);
const PAGES = ["open", "required", "optional", "generous", "deep", "own/page", "index/index.html"];
const files = {
  ...pemFiles({ root, ann, bob, revoked, stranger, far: { cert: far.cert + middle.cert, key: far.key } }),
  ...Object.fromEntries(PAGES.map((name) => [`htdocs/${name}`, name])),
  "revoked.pem": await revocationList(root, [revoked]),
  "htdocs/own/.htaccess": "SSLVerifyClient require\n",
  "htdocs/required.cgi": "#!/bin/sh\nprintf 'Content-Type: text/plain\\n\\n'\nwc -c\n",
  small: "x".repeat(100_000),
  large: "x".repeat(20_000_000),
};
const config = `SSLCACertificateFile root.crt
SSLCARevocationFile revoked.pem
SSLCARevocationCheck leaf no_crl_for_cert_ok
Header always set Seen "%{SSL_CLIENT_S_DN_CN}s"
CustomLog logs/access.log "%U%q %>s"
AddHandler cgi-script .cgi
<Directory \${ROOT}>\nAllowOverride AuthConfig\nOptions +ExecCGI\n</Directory>
<LocationMatch ^/required>\nSSLVerifyClient require\n</LocationMatch>
<Files index.html>\nSSLVerifyClient require\n</Files>
<Location /optional>\nSSLVerifyClient optional\n</Location>
<Location /generous>\nSSLVerifyClient optional_no_ca\n</Location>
<Location /deep>\nSSLVerifyClient require\nSSLVerifyDepth 2\n</Location>`;

const output = (program, args, cwd, input) =>
  new Promise((resolve) => {
    execFile(program, args, { cwd, timeout: 30_000 }, (_error, stdout) => resolve(stdout)).stdin.end(input);
  });

describe("post-handshake authentication", () => {
  const server = sharedServer({ protocol: "h2", files, config });
  const url = (target) => `https://127.0.0.1:${server.port}${target}`;
  const curl = (client, ...args) => {
    const identity = client ? ["--cert", `${client}.crt`, "--key", `${client}.key`] : [];
    return output("curl", ["-sk", "--noproxy", "*", ...identity, ...args], server.root);
  };
  /** The status of each, and whose certificate the server knew. They share a connection while it stays open. */
  const visit = async (client, ...targets) => {
    const urls = targets.flatMap((target) => ["-o", "/dev/null", url(target)]);
    const text = await curl(client, "--http1.1", "-w", "%{http_code} %header{seen},", ...urls);
    return text.replaceAll(" (null)", "").slice(0, -1);
  };

  it("asks only where a directory demands, and gives no client another's answer", async () => {
    for (const target of ["/required", "/own/page", "/index/", "/required"]) {
      assert.equal(await visit("ann", "/open", target, "/open"), "200,200 ann,200 ann");
      assert.equal(await visit(undefined, target, target), "403,403");
      assert.equal(await visit("bob", target), "200 bob");
    }
  });

  it("lets optional go on without a certificate, and believes none that fails", async () => {
    assert.equal(await visit(undefined, "/optional", "/required", "/optional"), "200,403,200");
    for (const client of ["stranger", "revoked", "far"])
      assert.equal(await visit(client, "/optional", "/open"), "403,200");
    await server.logged(/AH02039: .*revoked/);
  });

  it("holds the one answer to each directory's own rules", async () => {
    assert.equal(await visit("stranger", "/generous", "/required"), "200 stranger,403 stranger");
    assert.equal(await visit("far", "/deep", "/required"), "200 far,403 far");
  });

  it("holds a body until the answer, or asks before it invites one", async () => {
    const post = (file, expect) =>
      curl("ann", "--http1.1", "-H", `Expect:${expect}`, "--data-binary", `@${file}`, url("/required.cgi"));
    assert.equal(await post("small", ""), "100000\n");
    assert.equal(await post("large", "100-continue"), "20000000\n");
  });

  it("answers pipelined requests in order, and logs each once", async () => {
    const request = (target, more = "") => `GET ${target}?piped HTTP/1.1\r\nHost: localhost\r\n${more}\r\n`;
    const input = request("/required") + request("/optional") + request("/open", "Connection: close\r\n");
    const flags = ["-quiet", "-enable_pha", "-cert", "ann.crt", "-key", "ann.key"];
    const text = await output(
      "openssl",
      ["s_client", ...flags, "-connect", `127.0.0.1:${server.port}`],
      server.root,
      input,
    );
    assert.deepEqual(text.match(/(?<=\r\n\r\n)[a-z]+/g), ["required", "optional", "open"]);
    const log = await server.logged(/open\?piped/, "logs/access.log");
    assert.deepEqual(log.match(/.*piped.*/g), ["/required?piped 200", "/optional?piped 200", "/open?piped 200"]);
  });

  it("sends an HTTP/2 client to HTTP/1.1", async () => {
    assert.equal(await curl("ann", "--http2", "-w", " %{http_version}", url("/required")), "required 1.1");
  });
});
