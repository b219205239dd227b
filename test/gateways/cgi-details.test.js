import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { sharedServer } from "../support/server.js";

const nph = (response) => `#!/bin/sh\nprintf '${response.replaceAll("\n", "\\r\\n")}'\n`;

describe("CGI's pipes, nph- scripts and ScriptLog", () => {
  const server = sharedServer({
    files: {
      "cgi/devices": "#!/bin/sh\nset -e\necho begun >/dev/stderr\necho >/dev/stdout\ncat /dev/stdin\n",
      "cgi/nph-chunks": nph("HTTP/1.1 200 OK\nTransfer-Encoding: chunked\n\n4\nsalt\n6\npepper\n0\nX-Late: 1\n\n"),
      "cgi/nph-hints": nph(
        "HTTP/1.1 100 Continue\n\nHTTP/1.1 103 Early Hints\nLink: <a>\n\nHTTP/1.1 201 Made\n\nready",
      ),
      "cgi/nph-folded": nph("HTTP/1.1 200 OK\nX-List: one,\n two\nContent-Length: 5\n\nready and more"),
      "cgi/nph-cut": nph("HTTP/1.1 200 OK\nTransfer-Encoding: chunked\n\n4\nsalt\n"),
      "cgi/odd": "#!/bin/sh\nprintf 'Status: 600 Custom\\n\\nown'",
      "cgi/bad": "#!/bin/sh\ncat >/dev/null\necho oops >&2\nprintf 'bad line\\nrest'\n",
    },
    config: `ScriptAlias /cgi/ \${ROOT}/cgi/
      ScriptLog logs/script.log
      ScriptLogBuffer 5
      <VirtualHost *>
        ServerName usual
      </VirtualHost>
      <VirtualHost *>
        ServerName short
        ScriptLog logs/short.log
        ScriptLogLength 10
      </VirtualHost>`,
  });

  it("lets a script open /dev/stdin, /dev/stdout and /dev/stderr", async () => {
    assert.equal((await server.request("/cgi/devices", { method: "POST", body: "hello" })).text, "hello");
    await server.logged(/stderr from .*devices: begun/);
  });

  it("undoes an nph- script's chunks", async () => {
    assert.equal((await server.get("/cgi/nph-chunks")).text, "saltpepper");
    assert.equal((await server.request("/cgi/nph-chunks", { method: "HEAD" })).status, 200);
  });

  it("answers with an nph- script's final response", async () => {
    const { status, headers, text } = await server.get("/cgi/nph-hints");
    assert.deepEqual([status, headers.link, text], [201, undefined, "ready"]);
  });

  it("unfolds an nph- script's fields, and stops at its Content-Length", async () => {
    const { headers, text } = await server.get("/cgi/nph-folded");
    assert.deepEqual([headers["x-list"], headers["content-length"], text], ["one, two", "5", "ready"]);
  });

  it("does not pass an nph- script's unfinished chunks for the whole", async () => {
    await assert.rejects(server.get("/cgi/nph-cut"));
  });

  it("passes on a status above 599", async () => {
    const { status, text } = await server.get("/cgi/odd");
    assert.deepEqual([status, text], [600, "own"]);
  });

  it("records a failed script with its request and output", async () => {
    const { status } = await server.request("/cgi/bad?x", { method: "POST", body: "0123456789" });
    assert.equal(status, 500);
    const log = await server.logged(/%error\noops\n/, "logs/script.log");
    assert.match(
      log,
      /^%% \[\w{3} \w{3} \d\d [\d:]{8} \d{4}\] POST \/cgi\/bad\?x HTTP\/1\.1\n%% 500 \S+\/cgi\/bad\n%request\n/m,
    );
    assert.match(log, /\nContent-Length: 10\n\n01234\n%response\nbad line\n%stdout\nrest\n/);
  });

  it("records each refusal until the log is longer than ScriptLogLength", async () => {
    for (const Host of ["usual", "usual", "short", "short"]) await server.get("/cgi/missing", { Host });
    const count = (log) => server.read(log).match(/%% 404 .*\n%error\nscript not found/g).length;
    assert.deepEqual([count("logs/script.log"), count("logs/short.log")], [2, 1]);
  });
});
