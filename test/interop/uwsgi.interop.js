/** Debian's uWSGI, running a script through its own CGI plugin. */
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { it } from "node:test";
import { Server } from "../support/server.js";
import { until } from "../support/wait.js";

const SCRIPT = `#!/bin/sh
printf 'Status: 201 Made\\r\\nContent-Type: text/plain\\r\\n\\r\\n'
echo "$REQUEST_METHOD $REQUEST_URI $QUERY_STRING $HTTP_AUTHORIZATION $CONTENT_LENGTH"
head -c "\${CONTENT_LENGTH:-0}" | wc -c
`;

it("sends variables and bodies to uWSGI", async (t) => {
  const server = new Server({ config: `ProxyPass /app/ unix:\${ROOT}/u.sock|uwsgi://app/` });
  server.write("app.cgi", SCRIPT);
  fs.chmodSync(server.path("app.cgi"), 0o755);
  const options = ["--plugin", "0:cgi", "--cgi", server.path("app.cgi"), "--socket", server.path("u.sock")];
  const uwsgi = spawn("uwsgi-core", [...options, "--chmod-socket=666", "--die-on-term"], { stdio: "ignore" });
  const exited = once(uwsgi, "exit");
  t.after(async () => {
    uwsgi.kill();
    await exited;
    await server.stop();
  });
  await until(() => fs.existsSync(server.path("u.sock")), "uWSGI's socket");
  await server.start();

  for (const query of ["a=1", "b=2", "c=3"]) {
    const { status, text } = await server.request(`/app/x?${query}`, { headers: { Authorization: query } });
    assert.deepEqual([status, text], [201, `GET /app/x?${query} ${query} ${query} \n0\n`]);
  }
  for (const headers of [{}, { "Transfer-Encoding": "chunked" }]) {
    const { text } = await server.request("/app/x", { method: "POST", headers, body: "x".repeat(300_000) });
    assert.equal(text, "POST /app/x   300000\n300000\n");
  }
});
