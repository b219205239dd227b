import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { test } from "node:test";
import { promisify } from "node:util";
import { startBackend } from "../support/backends.js";
import { localhostCertificate } from "../support/certificates.js";
import { startServer } from "../support/server.js";

const plain = await startBackend();
const secure = await startBackend({}, { tls: await localhostCertificate() });
const files = { users: `ann:{SHA}${createHash("sha1").update("secret").digest("base64")}\n` };
const config = `ProxyRequests On
  AllowCONNECT ${plain.port} ${secure.port}
  <Proxy *>
    AuthType Basic
    AuthName proxy
    AuthUserFile \${ROOT}/users
    Require valid-user
  </Proxy>`;

/** An empty --noproxy overrides the environment's list, which usually holds loopback. */
async function curl({ port }, ...args) {
  const common = ["-q", "-sSfk", "--max-time", "20", "--noproxy", "", "--proxy", `http://127.0.0.1:${port}`];
  return JSON.parse((await promisify(execFile)("curl", [...common, ...args])).stdout);
}

test("curl fetches through the forward proxy, plainly and by CONNECT, once it has logged in", async (t) => {
  const server = await startServer(t, { files, config });
  for (const args of [[plain.url], [secure.url], ["--proxytunnel", plain.url]]) {
    const seen = await curl(server, "--proxy-anyauth", "--proxy-user", "ann:secret", "-d", "content", ...args);
    assert.deepEqual([seen.method, seen.body, seen.headers["proxy-authorization"]], ["POST", "content", undefined]);
    const refused = curl(server, "--proxy-user", "ann:wrong", "-w", "%{http_code} %{http_connect}", ...args);
    await assert.rejects(refused, { stdout: /407/ });
  }
});

test("curl fetches through two of them in a row", async (t) => {
  const far = await startServer(t, { files, config: `${config}\nCustomLog logs/access.log "%u %m %>s"` });
  const near = await startServer(t, {
    files,
    config: `${config}\nProxyRemote * http://127.0.0.1:${far.port} ann:secret`,
  });
  for (const { url } of [plain, secure]) assert.equal((await curl(near, "-U", "ann:secret", `${url}/a?b`)).url, "/a?b");
  await far.logged(/ann GET 200\nann CONNECT 200/, "logs/access.log");
});
